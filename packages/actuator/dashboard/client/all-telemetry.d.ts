// scripts/bundle-dashboard.js makes this module from each pattern's telemetry.ts, without the rest of core.
import type { PatternKey, patterns } from '../../../core/index.js';

export const TELEMETRY: { readonly [K in PatternKey]: (typeof patterns)[K]['telemetry'] };
