// Numbers as the reports write them. The locale is fixed, so that a report is the same everywhere.

export const formatCount = (count: number): string => Math.round(count).toLocaleString('en-US');

/** Two or three digits: `0.25`, `4.2`, `440`, `20,000`. */
export const formatNumber = (value: number): string =>
  value >= 99.5 ? formatCount(value) : String(Number(value.toPrecision(2)));

export const formatRate = (perSecond: number): string =>
  `${formatNumber(perSecond)} ${perSecond === 1 ? 'call' : 'calls'} a second`;

export const formatShare = (share: number): string => `${Math.round(100 * share)}%`;

export const formatLoad = (load: number): string => `${load.toFixed(2)}×`;

/** `a`, `a and b`, `a, b and c`. */
export const formatList = (items: readonly string[]): string =>
  items.length > 1 ? `${items.slice(0, -1).join(', ')} and ${items.at(-1)!}` : (items[0] ?? '');

export function formatTime(ms: number): string {
  if (ms < 999.5) return `${formatNumber(ms)} ms`;
  return ms < 180_000 ? `${formatNumber(ms / 1000)} s` : `${formatNumber(ms / 60_000)} min`;
}
