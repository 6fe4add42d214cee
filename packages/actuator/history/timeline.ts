import { FAILURE_KINDS } from '../../core/index.js';
import type { FailureKind, NamedPolicy, PatternKey, patterns } from '../../core/index.js';
import { Latencies } from './latencies.js';
import { Rows } from './rows.js';
import { TIERS, type Row, type Tier } from './tiers.js';

type Numbers = Readonly<Record<string, number>>;
type Telemetry = (typeof patterns)[PatternKey]['telemetry'];

type Levels = Readonly<{ state: number; lines: readonly number[] }>;

const SEVERITY: Readonly<Record<string, number>> = { warn: 1, bad: 2 };
const named = (group: string, keys: readonly string[]): string[] => keys.map((key) => `${group}.${key}`);

/** Where a timeline gets the figures that only grow. */
export interface Totals {
  counts(): Numbers;
  fallbacks(): Numbers;
}

/** One instance's last 15 minutes. A period in which nothing happened has no row, and costs nothing. */
export class Timeline {
  /** The levels and latencies, and then what was counted. A state is its place in the pattern's `states`. */
  readonly columns: readonly string[];
  /** When the latest row was written. */
  writtenAt = -Infinity;
  private readonly tiers: Record<Tier, Rows>;
  private readonly failures = FAILURE_KINDS.map(() => 0);
  private latencies: Record<Tier, Latencies> | undefined = undefined;
  private totals: readonly number[];
  private stirred = true;

  /** `wake` asks for a call of `close` within a second. */
  constructor(
    private readonly policy: NamedPolicy,
    private readonly telemetry: Telemetry,
    private readonly source: Totals,
    private readonly wake: () => void,
  ) {
    this.columns = [
      ...['worstState', 'state', 'latency.median', 'latency.p99'],
      ...named('levels', telemetry.lines?.map(({ level }) => level) ?? []),
      ...named('counts', Object.keys(source.counts())),
      ...named('fallbacks', Object.keys(source.fallbacks())),
      ...named('failures', FAILURE_KINDS),
    ];
    const { length } = this.columns;
    this.tiers = { fine: new Rows(length, TIERS.fine), coarse: new Rows(length, TIERS.coarse) };
    this.totals = this.readTotals();
  }

  /** Notes that there was an event, which may have changed the levels even if no count shows it. */
  stir(): void {
    if (this.stirred) return;
    this.stirred = true;
    this.wake();
  }

  time(durationMs: number): void {
    (this.latencies ??= { fine: new Latencies(), coarse: new Latencies() }).fine.add(durationMs);
  }

  countFailure(kind: FailureKind): void {
    this.failures[FAILURE_KINDS.indexOf(kind)]!++;
  }

  /** Writes down what has happened since the last time, in the second that ends at `time`. False if nothing has. */
  close(time: number): boolean {
    const before = this.totals;
    this.totals = this.readTotals();
    if (!this.stirred && this.totals.every((total, i) => total === before[i])) return false;
    // A total goes down when its instance is reset.
    const counted = this.totals.map((total, i) => Math.max(total - before[i]!, 0)).concat(this.failures);
    const levels = this.readLevels();
    this.write('fine', time, levels, counted);
    this.write('coarse', time, levels, counted);
    this.latencies?.fine.clear();
    this.failures.fill(0);
    this.stirred = false;
    this.writtenAt = time;
    return true;
  }

  /** The rows that have been written to after `time`. */
  after(time: number, now: number): Record<Tier, Row[]> {
    return { fine: this.tiers.fine.after(time, now), coarse: this.tiers.coarse.after(time, now) };
  }

  private write(tier: Tier, time: number, { state, lines }: Levels, counted: readonly number[]): void {
    const { row, isNew } = this.tiers[tier].at(time);
    const latencies = this.latencies?.[tier];
    if (latencies && tier === 'coarse') {
      if (isNew) latencies.clear();
      latencies.addAll(this.latencies!.fine);
    }
    let column = 0;
    row[column++] = isNew || state === row[0] ? state : this.worseOf(row[0]!, state);
    row[column++] = state;
    row[column++] = latencies?.count ? latencies.percentile(50) : -1;
    row[column++] = latencies?.count ? latencies.percentile(99) : -1;
    for (const level of lines) row[column++] = level;
    for (const count of counted) row[column++]! += count;
  }

  private worseOf(earlier: number, later: number): number {
    const severities = Object.values(this.telemetry.states!).map(({ tone }) => SEVERITY[tone] ?? 0);
    return severities[earlier]! > severities[later]! ? earlier : later;
  }

  private readTotals(): number[] {
    return Object.values(this.source.counts()).concat(Object.values(this.source.fallbacks()));
  }

  /** The state, and the levels that have a chart. Reading them can mean going through every key. */
  private readLevels(): Levels {
    const { states, lines = [], levels: read } = this.telemetry;
    if (!read || (!states && lines.length === 0)) return { state: 0, lines: [] };
    const levels = read(this.policy) as Numbers & { state?: string };
    const state = Math.max(Object.keys(states ?? {}).indexOf(levels.state!), 0);
    return { state, lines: lines.map(({ level }) => (Number.isFinite(levels[level]) ? levels[level]! : -1)) };
  }
}
