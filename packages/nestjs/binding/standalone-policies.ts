import { readConfiguration, type Configuration } from '../../config/index.js';
import { isRetryListener, Problems, quote, type Registries, type CallFrame } from '../../core/index.js';
import { PolicySource } from './policy-source.js';
import type { BoundMethod } from '../calls/bound-method.js';
import { WeakList } from './weak-list.js';
import { modelOf } from '../wiring/class-model.js';
import { classNameOf } from '../model/members.js';
import { logger } from '../logging/logger.js';
import { Wiring } from '../wiring/wiring.js';

const wirings = new WeakList<Wiring>();

/** The registries of every class that has been called outside an application, or in one without our modules. */
export const standaloneRegistries = (): Registries[] => wirings.values().map(({ registries }) => registries);

/** Guards the objects of one class that have no configuration, by their decorators' options and the defaults. */
class StandalonePolicies extends PolicySource {
  private wiring: Wiring | undefined;

  constructor(private readonly prototype: object) {
    super();
  }

  admit(): void {
    // There is no start-up to fail, so mistakes reject the first call instead.
  }

  connect(bound: BoundMethod, frame: CallFrame): Promise<unknown> {
    try {
      return this.wiringOf().connect(bound, frame);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  wiringOf(): Wiring {
    return (this.wiring ??= this.wire());
  }

  private wire(): Wiring {
    const wiring = new Wiring({
      environment: { logger },
      // There are no configs and there is no store.
      ignoredOptions: ['baseConfig', 'shared'],
      listenersOf(references = [], key, { warnings }) {
        const all = [references].flat();
        if (!all.every(isRetryListener))
          warnings.push({ key, message: 'listeners that are providers do not run outside an application' });
        return all.filter(isRetryListener);
      },
      settle: (problems) => problems.settle(logger),
    });
    const problems = new Problems();
    // Variables fill placeholders, but configure no instance.
    const readValue: Configuration['readValue'] = (...args) =>
      readConfiguration({ file: [] }, new Problems()).readValue(...args);
    wiring.configure({ ...readConfiguration({ file: [], env: {} }, problems), readValue }, problems, [this.prototype]);
    const uses = [...modelOf(this.prototype).methods.values()].flatMap((method) => method.uses);
    const names = [...new Set(uses.flatMap(({ name }) => (typeof name === 'string' ? quote(name) : [])))];
    if (names.length > 0) {
      logger.warn(
        `${classNameOf(this.prototype)} was called outside a started application, or by forRootAsync itself, so it uses its decorators' options and the ` +
          `defaults, not the configuration of ${names.join(', ')}. Import ResilienceModule.forRoot() and let Nest provide the object.`,
      );
    }
    wirings.add(wiring);
    return wiring;
  }
}

/** Makes a set of sources, one for each class, that shares no state with any other set. */
export function standaloneSources(): (prototype: object) => PolicySource {
  const sources = new WeakMap<object, PolicySource>();
  return (prototype) => {
    let source = sources.get(prototype);
    if (!source) sources.set(prototype, (source = new StandalonePolicies(prototype)));
    return source;
  };
}

/** The source of a class's objects that belong to no application. */
export const standalonePolicies = standaloneSources();
