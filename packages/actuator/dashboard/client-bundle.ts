// The build replaces this module with one that holds the files' text. Only the sources, under test, bundle on demand.
import { bundleDashboard } from '../../../scripts/bundle-dashboard.js';

/** The text of each of the page's files, by name. */
export const clientBundle: () => Promise<ReadonlyMap<string, string>> = bundleDashboard;
