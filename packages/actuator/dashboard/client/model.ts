import type { FoldedEvent, Frame, InstanceUpdate, Levels } from '../frame.js';
import { TELEMETRY } from './all-telemetry.js';
import { Past } from './past.js';

const MOST_EVENTS = 30;

export type ShownEvent = FoldedEvent & Pick<Instance, 'telemetry'>;

/** Instances of one name guard one thing. They are kept by pattern, outermost first. */
export type Group = Readonly<{ name: string; instances: Readonly<Record<string, Instance>> }>;

const placeOf = ({ telemetry, past }: Instance) => (telemetry.states ? Number(past.idle) : 2);

/** A group's instances in the order of the cards: those with states first, and of those the ones in use. */
export const instancesOf = ({ instances }: Group) => Object.values(instances).sort((a, b) => placeOf(a) - placeOf(b));

/** One instance of one pattern. */
export class Instance {
  readonly past = new Past();
  readonly events = new Map<number, ShownEvent>();
  time = -Infinity;
  levels: Levels = {};
  config: NonNullable<InstanceUpdate['config']> = [];
  usedBy: NonNullable<InstanceUpdate['usedBy']> = [];

  constructor(
    readonly pattern: string,
    readonly telemetry: (typeof TELEMETRY)[InstanceUpdate['pattern']],
  ) {}

  apply(update: InstanceUpdate, time: number) {
    const { first, history, levels, config = this.config, usedBy = this.usedBy, events = [] } = update;
    this.past.apply(history, time);
    Object.assign(this, { time, levels, config, usedBy });
    if (first) this.events.clear();
    for (const event of events) {
      this.events.set(event.id, Object.assign(this.events.get(event.id) ?? { telemetry: this.telemetry }, event));
      if (this.events.size > MOST_EVENTS) this.events.delete(this.events.keys().next().value!);
    }
  }

  get state() {
    return this.telemetry.states?.[this.levels.state!];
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
