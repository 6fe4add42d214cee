// Each pattern's telemetry.ts is also bundled into the dashboard's page, so it imports policies only as types.
import type { NamedPolicy } from './named-policy.js';

/** A colour on the dashboard. `held` is for refusals. */
export type Tone = 'good' | 'warn' | 'bad' | 'held' | 'info' | 'quiet';
export type States = Readonly<Record<string, { readonly tone: Tone; readonly label: string }>>;

/** How the dashboard writes figures. A `duration` is rounded to seconds or more, and a `latency` keeps its milliseconds. */
export type Format = Record<'number' | 'percent' | 'duration' | 'latency', (value: number) => string> & {
  counted(count: number, noun: string): string;
};

type Numbers = Readonly<Record<string, number>>;
type Words<T> = string | ((subject: T, format: Format) => string);
type EventOf<P extends NamedPolicy> = Parameters<Parameters<P['events']['onEvent']>[0]>[0];
/** `count` gives the number of an instance's events of one type since start-up, over all its keys. */
type Reader<P extends NamedPolicy, T> = (policy: P, count: (type: EventOf<P>['type']) => number) => T;

interface Meter<P extends NamedPolicy> {
  readonly type: 'gauge' | 'counter';
  readonly description: string;
  /** One value, or one for each value of `label`, or undefined if the meter does not apply to the instance. */
  readonly read: Reader<P, number | Numbers | undefined>;
  readonly label?: 'kind' | 'state';
  /** How the values of a cluster's workers become one. @default 'max' with the label `state`, and otherwise 'sum' */
  readonly acrossWorkers?: 'sum' | 'min' | 'max';
}

/** All that the endpoints, health, metrics, logs and dashboard know of a pattern. */
export interface Telemetry<P extends NamedPolicy = NamedPolicy, Levels = object> {
  readonly title: string;
  /**
   * A `routine` event comes with every healthy call. A `transition` has `from` and `to`, and `onStateTransition`.
   * Any event's `durationMs` goes into the chart of latency.
   */
  readonly events: { [E in EventOf<P> as E['type']]: 'routine' | 'transition' | [Tone, Words<E>, details?: Words<E>] };
  /** The events whose `error` goes into the chart of failures by kind. @default all that are neither routine nor `good` */
  readonly failures?: readonly EventOf<P>['type'][];
  /** Whether the events route lists an instance's routine events. @default true */
  readonly listsRoutine?: (policy: P) => boolean;
  /** What the events route adds to an event's name, type, time and key. */
  readonly eventJson?: (event: EventOf<P>, errorMessage: string | null) => object;
  /** What the list route shows of an instance. @default only its name */
  readonly details?: (policy: P) => object;
  /** For a pattern that has the health options. */
  readonly health?: (policy: P) => { status: string; refusing: boolean; details: object };
  /** A meter's full name is `resilience4j.<pattern in lower case>.<key>`. */
  readonly meters: Readonly<Record<string, Meter<P>>>;
  /** Histograms of `durationMs`, with the `kind` label of each type of event that is timed. */
  readonly timers?: Record<string, { description: string; kinds: { [T in EventOf<P>['type']]?: string } }>;
  /** The card's figures that only grow. `refused`, `timedOut` and `failed` mark an instance as in trouble. */
  readonly counts: Reader<P, Numbers>;
  /** The card's figures as they are now, with `state` among them if there are `states`. */
  readonly levels?: (policy: P) => Levels;
  /** The counts that are stacked in the card's chart, from the bottom. */
  readonly series: Readonly<Record<string, [Tone, label: string]>>;
  /** The figure over that chart. `rate` gives some counts' growth a second. */
  readonly headline: (rate: (...counts: string[]) => number, levels: Levels, format: Format) => [number, unit: string];
  readonly note?: (levels: Levels, format: Format) => string;
  /** Levels with a chart of their own. One with a `threshold` is a percentage. -1 means too few calls for that, or none. */
  readonly lines?: readonly { level: keyof Levels; title: string; threshold?: [keyof Levels, label: string] }[];
  /** Entering a `bad` state is logged as a warning. */
  readonly states?: States;
  /** A sentence on the state, for the top of the page. */
  readonly situation?: (levels: Levels, now: number, format: Format) => string;
}

/** Checks a description against its policy's types, and gives it the one type that its readers know. */
export const telemetry = <P extends NamedPolicy, L extends (policy: P) => object = () => object>(
  description: Telemetry<P, ReturnType<L>>,
) => description as unknown as Telemetry;

const meter =
  (type: Meter<NamedPolicy>['type'], usualLabel?: 'kind') =>
  <P extends NamedPolicy>(description: string, read: Meter<P>['read'], label: Meter<P>['label'] = usualLabel) =>
    ({ type, description, read, label }) satisfies Meter<P>;

export const gauge = meter('gauge');
export const counter = meter('counter', 'kind');

/** A gauge that must not be added up over workers, such as a percentage or a duration. The highest is shown. */
export const highest = <P extends NamedPolicy>(description: string, read: Meter<P>['read']): Meter<P> => ({
  ...gauge(description, read),
  acrossWorkers: 'max',
});

/** The values of a gauge with the label `state`: 1 for the current one, 0 for the others. */
export const oneOf = (states: States, current: string): Numbers =>
  Object.fromEntries(Object.keys(states).map((state) => [state.toLowerCase(), Number(state === current)]));

export const sum = (a: number, b: number): number => a + b;

/** Folds the metrics of an instance and its keys into one reading, each by its rule, such as `sum` or `Math.min`. */
export function combine<K extends string>(
  all: { metrics: Record<NoInfer<K>, number> }[],
  rules: Record<K, typeof sum>,
) {
  const reading = {} as Record<K, number>;
  all.forEach(({ metrics }, i) => {
    for (const key in rules) reading[key] = i === 0 ? metrics[key] : rules[key](reading[key], metrics[key]);
  });
  return reading;
}

/** The note of a keyed pattern that has a queue. */
export function queueNote({ waiting, keyCount }: { waiting: number; keyCount: number }, { number, counted }: Format) {
  const notes = [waiting > 0 && `${number(waiting)} waiting`, keyCount > 0 && `busiest of ${counted(keyCount, 'key')}`];
  return notes.filter(Boolean).join(' · ');
}
