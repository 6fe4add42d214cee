import {
  describeValue,
  isErrorMatcher,
  nearestName,
  quote,
  type ConfigProblem,
  type ErrorMatcher,
  type Problems,
} from '../../core/index.js';
import type { ConfigSources } from '../configuration.js';
import { counterpartOf, JVM_ERROR, simpleName } from './java/classes.js';
import { named } from './java/predicates.js';
import { isLaterOption } from './later-keys.js';

/** What a problem with a value is filed under. */
export type Place = Omit<ConfigProblem, 'message'>;

const ERROR_NAME = /^[\p{L}\p{N}_$][\p{L}\p{N}_$./:-]*$/u;

/** How much a matcher from a file can match. `unknown` is a Java class that only a namesake in the application would match. */
export type Reach = 'nothing' | 'unknown' | 'something' | 'everything';

/** Finds an entry by a class's full name, its name without the package, or its last part. */
function registeredAs(entries: object, name: string): string | undefined {
  const candidates = [name, name.slice(name.lastIndexOf('.') + 1), simpleName(name)];
  return candidates.find((each) => Object.hasOwn(entries, each));
}

/** Gives the errors and functions that files refer to by name. */
export class Names {
  protected readonly errors: NonNullable<ConfigSources['errors']>;
  protected readonly predicates: NonNullable<ConfigSources['predicates']>;
  /** The Java classes that have no counterpart, by their full and their simple names. */
  private readonly unknown = new Set<string>();

  constructor(
    { errors, predicates }: ConfigSources,
    protected readonly problems: Problems,
  ) {
    this.errors = errors ?? {};
    this.predicates = predicates ?? {};
  }

  /** What a name in an error list means. Undefined if that is a mistake, which has then been filed. */
  matchers(written: string, origin: Place): readonly ErrorMatcher[] | undefined {
    const name = written.replace(/\.class$/, '');
    const counterpart = Object.hasOwn(this.errors, name) ? undefined : counterpartOf(name);
    if (counterpart && !counterpart.sharesName) return counterpart.matchers;
    const key = registeredAs(this.errors, name);
    if (key !== undefined) {
      const matcher: unknown = this.errors[key];
      if (isErrorMatcher(matcher)) return [matcher];
      return this.refuse(
        origin,
        `errors[${quote(key)}] is ${describeValue(matcher)}, not an error class or another matcher`,
      );
    }
    if (counterpart) return [name.includes('.') ? simpleName(name) : name, ...counterpart.matchers];
    if (!ERROR_NAME.test(name)) {
      return this.refuse(
        origin,
        `expected a class name, an error code or an HTTP status, but the list has ${quote(name)}; separate names with commas`,
      );
    }
    if (!name.includes('.')) return [/^[1-5]\d\d$/.test(name) ? Number(name) : name];
    const simple = simpleName(name);
    if (!this.unknown.has(name)) {
      this.unknown.add(name).add(simple);
      const message = `${quote(name)} will only match an error whose class is named ${quote(simple)}; if that is meant, register it: errors: { ${simple}: YourErrorClass }`;
      this.problems.warnings.push({ ...origin, message });
    }
    return [simple];
  }

  /** Judges one of the matchers that {@link matchers} gave. */
  reachOf(matcher: ErrorMatcher): Reach {
    const name = typeof matcher === 'function' ? matcher.name : String(matcher).replace(/\.class$/, '');
    if (name === JVM_ERROR) return 'nothing';
    if (typeof matcher !== 'string') return matcher === Error ? 'everything' : 'something';
    if (Object.hasOwn(this.errors, name)) return 'something';
    if (name === 'Error' || counterpartOf(name)?.matchers.includes(Error)) return 'everything';
    return this.unknown.has(name) ? 'unknown' : 'something';
  }

  /** The function that a name stands for. Undefined if there is none, which has then been filed. */
  predicate(name: string, origin: Place): unknown {
    const key = registeredAs(this.predicates, name);
    if (key === undefined) return this.missing(name, origin);
    const predicate: unknown = this.predicates[key];
    if (typeof predicate === 'function') return predicate;
    return this.refuse(origin, `predicates[${quote(key)}] is ${describeValue(predicate)}, not a function`);
  }

  protected missing(name: string, origin: Place): unknown {
    const simple = simpleName(name);
    const nearest = nearestName(simple, Object.keys(this.predicates), 2);
    const fix = `register it in the module's options, as in predicates: { ${quote(simple)}: (value) => … }`;
    return this.refuse(
      origin,
      `no function is named ${quote(name)}; ${nearest ? `the nearest is ${quote(nearest)}, or ` : ''}${fix}`,
    );
  }

  private refuse(origin: Place, message: string): undefined {
    this.problems.errors.push({ ...origin, message });
    return undefined;
  }
}

/** For readers that cannot see the application's code. Names stay as written, and a function is a stand-in. */
export class WrittenNames extends Names {
  override matchers(written: string, origin: Place): readonly ErrorMatcher[] | undefined {
    return super.matchers(written, origin) && [/^[1-5]\d\d$/.test(written) ? Number(written) : written];
  }

  override predicate(name: string, origin: Place): unknown {
    super.predicate(name, origin);
    return named(name, () => undefined);
  }

  protected override missing(name: string, origin: Place): undefined {
    const effect = isLaterOption(origin) ? 'ignored' : 'start-up fails';
    const message = `${effect} unless the module's predicates option has ${quote(simpleName(name))}`;
    this.problems.warnings.push({ ...origin, message });
    return undefined;
  }
}
