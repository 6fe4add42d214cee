// Numbers as the reports write them. The locale is fixed, so that a report is the same everywhere.

export const formatCount = (count: number): string => Math.round(count).toLocaleString('en-US');

/** Two or three digits: `0.25`, `4.2`, `440`, `20,000`. */
export const formatNumber = (value: number): string =>
  value >= 99.5 ? formatCount(value) : String(Number(value.toPrecision(2)));

export const formatRate = (perSecond: number): string =>
  `${formatNumber(perSecond)} ${perSecond === 1 ? 'call' : 'calls'} a second`;

export function formatTime(ms: number): string {
  if (ms < 999.5) return `${formatNumber(ms)} ms`;
  return ms < 180_000 ? `${formatNumber(ms / 1000)} s` : `${formatNumber(ms / 60_000)} min`;
}
