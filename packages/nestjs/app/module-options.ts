import type { FactoryProvider, ModuleMetadata, Type } from '@nestjs/common';
import type { ConfigSources } from '../../config/index.js';
import {
  describeValue,
  nearestName,
  type Clock,
  type FromArguments,
  type Problems,
  type ResilienceStore,
} from '../../core/index.js';
import { LOG_LEVELS, type LogLevel } from '../logging/event-log.js';
import type { ListenerReference } from '../decorators/decorator-options.js';

export interface ResilienceModuleOptions extends ConfigSources {
  /** Applies changes to the configuration files while the application runs. @default false */
  readonly watch?: boolean;
  /** @default the system's monotonic clock */
  readonly clock?: Clock;
  /** Where instances marked `shared` keep their state. The module closes it when the application closes. */
  readonly store?: ResilienceStore;
  /** Listeners for every `@Retryable` method that lists none of its own. */
  readonly listeners?: readonly ListenerReference[];
  /** What goes to Nest's logger: breakers changing state, also retries, timeouts and refusals, or every event. @default 'transitions' */
  readonly log?: LogLevel;
  /** Exception filters get refusals as `HttpException`s, so that a catch-all filter keeps their status. @default false */
  readonly httpExceptions?: boolean;
}

export interface ResilienceOptionsFactory {
  createResilienceOptions(): ResilienceModuleOptions | Promise<ResilienceModuleOptions>;
}

export type ResilienceModuleAsyncOptions = Pick<ModuleMetadata, 'imports'> &
  (
    | {
        readonly useFactory: FromArguments<ResilienceModuleOptions | Promise<ResilienceModuleOptions>>;
        readonly inject?: FactoryProvider['inject'];
      }
    | { readonly useClass: Type<ResilienceOptionsFactory> }
    | { readonly useExisting: Type<ResilienceOptionsFactory> }
  );

/** What a user's test changes, whatever the application's own options say. */
export interface TestOverrides {
  /** False lets retries and rate limiters go on at once instead of waiting. @default true */
  readonly waits?: boolean;
  /** False runs decorated methods with no policy around them. Fallbacks still run. @default true */
  readonly policies?: boolean;
  /** Takes the place of the application's clock. */
  readonly clock?: Clock;
}

export const TEST_OVERRIDES = Symbol('ResilienceTestOverrides');

const KNOWN: Record<keyof ResilienceModuleOptions, true> = {
  file: true,
  profiles: true,
  env: true,
  config: true,
  errors: true,
  predicates: true,
  strict: true,
  watch: true,
  clock: true,
  store: true,
  listeners: true,
  log: true,
  httpExceptions: true,
};

export function checkModuleOptions(options: ResilienceModuleOptions, problems: Problems): void {
  problems.within('ResilienceModule', ({ errors, warnings }) => {
    for (const key of Object.keys(options).filter((each) => !Object.hasOwn(KNOWN, each))) {
      const nearest = nearestName(key, Object.keys(KNOWN), 2);
      const hint = nearest ? `the nearest is ${nearest}` : "the patterns' settings go under config";
      warnings.push({ key, message: `unknown option, ignored; ${hint}` });
    }
    if (options.httpExceptions !== undefined && typeof options.httpExceptions !== 'boolean') {
      const message = `expected true or false, but got ${describeValue(options.httpExceptions)}`;
      errors.push({ key: 'httpExceptions', message });
    }
    if (options.log !== undefined && !LOG_LEVELS.includes(options.log)) {
      errors.push({
        key: 'log',
        message: `expected one of ${LOG_LEVELS.join(', ')}, but got ${describeValue(options.log)}`,
      });
    }
  });
}
