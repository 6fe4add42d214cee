/** The text of each file that the dashboard serves, by name. */
export function bundleDashboard(): Promise<ReadonlyMap<string, string>>;
