/** Milliseconds, or text such as `'500ms'`, `'1.5s'`, `'2 m'` or `'PT7S'`. */
export type Duration = number | string;

const UNITS: readonly (readonly [ms: number, ...names: string[]])[] = [
  [1e-6, 'ns', 'nanos', 'nanoseconds'],
  [1e-3, 'us', 'µs', 'micros', 'microseconds'],
  [1, '', 'ms', 'millis', 'milliseconds'],
  [1000, 's', 'sec', 'second', 'seconds'],
  [60_000, 'm', 'min', 'minute', 'minutes'],
  [3_600_000, 'h', 'hour', 'hours'],
  [86_400_000, 'd', 'day', 'days'],
];
const MS_PER_UNIT = new Map(UNITS.flatMap(([ms, ...names]) => names.map((name) => [name, ms] as const)));

const SIMPLE = /^([+-]?(?:\d+(?:\.\d+)?|\.\d+))\s*([a-zµ]*)$/;
const ISO = /^p(?=.)(?:(\d+)d)?(?:t(?=.)(?:(\d+)h)?(?:(\d+)m)?(?:(\d+(?:\.\d+)?)s)?)?$/;

function total(parts: readonly (readonly [unit: string, amount: unknown])[]): number {
  const ms = parts.reduce((sum, [unit, amount]) => {
    const numeric = typeof amount === 'number' || (typeof amount === 'string' && amount.trim() !== '');
    return sum + (numeric ? Number(amount) : NaN) * (MS_PER_UNIT.get(unit.toLowerCase()) ?? NaN);
  }, 0);
  // Whole nanoseconds, so that 1.1s is 1100 and not 1100.0000000000002.
  return Number(ms.toFixed(6));
}

function toMilliseconds(value: unknown): number {
  if (typeof value === 'number') return value;
  if (typeof value === 'object' && value !== null) {
    const parts = Object.entries(value);
    return parts.length > 0 ? total(parts) : NaN;
  }
  if (typeof value !== 'string') return NaN;
  const text = value.trim().toLowerCase();
  const simple = SIMPLE.exec(text);
  if (simple) return total([[simple[2]!, simple[1]]]);
  const iso = ISO.exec(text);
  return iso ? total(['d', 'h', 'm', 's'].map((unit, i) => [unit, iso[i + 1] ?? 0])) : NaN;
}

/** A {@link Duration} or an object such as `{ seconds: 7 }` in milliseconds, or undefined if it is neither. */
export function parseDuration(value: unknown): number | undefined {
  const ms = toMilliseconds(value);
  return Number.isFinite(ms) ? ms : undefined;
}
