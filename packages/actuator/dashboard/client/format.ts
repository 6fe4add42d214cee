const SMALL = new Intl.NumberFormat('en', { maximumFractionDigits: 1 });
const LARGE = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 });
const CLOCK = new Intl.DateTimeFormat(undefined, { timeStyle: 'medium', hourCycle: 'h23' });

export const number = (value: number) => (value < 10_000 ? SMALL : LARGE).format(value);

export const percent = (value: number) => `${SMALL.format(value)}%`;

export const counted = (count: number, noun: string) => `${number(count)} ${noun}${count === 1 ? '' : 's'}`;

export const timeOfDay = (time: number) => CLOCK.format(time);

export function latency(ms: number) {
  if (ms >= 1000) return `${SMALL.format(ms / 1000)} s`;
  return ms < 0.05 ? '<0.1 ms' : `${ms < 10 ? SMALL.format(ms) : Math.round(ms)} ms`;
}

export function duration(ms: number) {
  const seconds = Math.round(ms / 1000);
  if (seconds < 120) return `${seconds} s`;
  if (seconds < 7200) return `${Math.floor(seconds / 60)} min`;
  return seconds < 172_800 ? `${Math.floor(seconds / 3600)} h` : `${Math.floor(seconds / 86_400)} days`;
}
