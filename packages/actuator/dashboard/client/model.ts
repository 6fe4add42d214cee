import type { FoldedEvent, Frame, InstanceUpdate, Levels } from '../frame.js';
import { TELEMETRY } from './all-telemetry.js';

const MOST_SAMPLES = 300;
const MOST_EVENTS = 30;
/** What happened in a longer gap between two frames cannot be placed in time, so it is not drawn. */
const LONGEST_GAP_MS = 5000;

/** What was counted between two frames, and the levels at the second. */
export type Sample = Readonly<{ from: number; to: number; counts: InstanceUpdate['counts']; levels: Levels }>;

export type ShownEvent = FoldedEvent & Pick<Instance, 'telemetry'>;

/** Instances of one name guard one thing. They are kept by pattern, outermost first. */
export type Group = Readonly<{ name: string; instances: Readonly<Record<string, Instance>> }>;

/** A group's instances in the order of the cards: those with states first. */
export const instancesOf = ({ instances }: Group) =>
  Object.values(instances).sort((a, b) => Number(!a.telemetry.states) - Number(!b.telemetry.states));

/** One instance of one pattern, with the history that this page has seen. */
export class Instance {
  readonly samples: Sample[] = [];
  readonly events = new Map<number, ShownEvent>();
  time = -Infinity;
  levels: Levels = {};
  config: NonNullable<InstanceUpdate['config']> = [];
  usedBy: NonNullable<InstanceUpdate['usedBy']> = [];
  private counts: Sample['counts'] = {};

  constructor(
    readonly pattern: string,
    readonly telemetry: (typeof TELEMETRY)[InstanceUpdate['pattern']],
  ) {}

  apply(update: InstanceUpdate, time: number) {
    const { first, counts, levels, config = this.config, usedBy = this.usedBy, events = [] } = update;
    if (time - this.time <= LONGEST_GAP_MS) {
      const growth = Object.entries(counts).map(([key, now]) => [key, Math.max(now - this.counts[key]!, 0)] as const);
      this.samples.push({ from: this.time, to: time, counts: Object.fromEntries(growth), levels });
      if (this.samples.length > MOST_SAMPLES) this.samples.shift();
    }
    Object.assign(this, { time, counts, levels, config, usedBy });
    if (first) this.events.clear();
    for (const event of events) {
      this.events.set(event.id, Object.assign(this.events.get(event.id) ?? { telemetry: this.telemetry }, event));
      if (this.events.size > MOST_EVENTS) this.events.delete(this.events.keys().next().value!);
    }
  }

  get state() {
    return this.telemetry.states?.[this.levels.state!];
  }

  /** The samples of the last `seconds`. */
  recent(seconds: number) {
    return this.samples.filter(({ to }) => to > this.time - seconds * 1000);
  }

  total(key: string, seconds: number) {
    return this.recent(seconds).reduce((sum, { counts }) => sum + (counts[key] ?? 0), 0);
  }

  /** The mean of the last few seconds, for all of `keys` together. */
  perSecond(keys: readonly string[], seconds = 3) {
    const [oldest] = this.recent(seconds);
    const total = keys.reduce((sum, key) => sum + this.total(key, seconds), 0);
    return total === 0 ? 0 : (total * 1000) / (this.time - oldest!.from);
  }
}

/** All that the page knows. */
export class Model {
  groups = new Map<string, Group>();
  frame: Frame | undefined;

  apply(frame: Frame) {
    if (frame.process !== this.frame?.process) this.groups.clear();
    const byName = new Map<string, Group['instances']>();
    for (const update of frame.instances) {
      const { name, pattern } = update;
      const instance = this.groups.get(name)?.instances[pattern] ?? new Instance(pattern, TELEMETRY[pattern]);
      instance.apply(update, frame.time);
      byName.set(name, { ...byName.get(name), [pattern]: instance });
    }
    const groups = [...byName].map(([name, instances]) =>
      Object.assign(this.groups.get(name) ?? { name }, { instances }),
    );
    this.groups = new Map(groups.map((group) => [group.name, group]));
    this.frame = frame;
  }
}
