import { types } from 'node:util';
import { reportFailure, type ResilienceLogger } from '../events/logger.js';
import type { Layer, OptionDescription, OptionsDescription } from '../options/description.js';
import { mismatch } from '../options/parse-options.js';
import { parseValue } from '../options/parse-value.js';
import { resolveConfig } from '../options/resolve-options.js';

type OptionFunction = (...args: readonly unknown[]) => unknown;

/** `length` leaves out rest parameters and those with a default, so the source has to show an empty list too. */
const takesNothing = (fn: OptionFunction): boolean =>
  fn.length === 0 && /^[^(]*\(\s*\)/.test(Function.prototype.toString.call(fn));

/** A policy's current config. Options given as functions are asked again at each read. */
export class Settings<Config> {
  /** The config without asking any function: options given as one show their defaults. */
  latest!: Config;
  private given: Layer = {};
  private perCall = false;
  /** The last good value from each option function. */
  private readonly answers = new WeakMap<OptionFunction, unknown>();

  constructor(
    private readonly description: OptionsDescription<Config>,
    private readonly label: string,
    private readonly logger: ResilienceLogger,
  ) {}

  /** Per-call options are not asked yet: what they read may not exist until the application has started. */
  update(given: Layer): void {
    this.given = given;
    this.perCall = false;
    this.latest = resolveConfig(this.description, given, () => void (this.perCall = true));
  }

  /** `args` are those of the call that the config is for, if it is for one. */
  read(args?: readonly unknown[]): Config {
    return this.perCall ? this.resolve(args) : this.latest;
  }

  private resolve(args: readonly unknown[] | undefined): Config {
    // One function may stand under two names, as `backoff.delay` and `waitDuration` do.
    const asked = new Map<OptionFunction, unknown>();
    return resolveConfig(this.description, this.given, (fn, option, key) => {
      if (!asked.has(fn)) asked.set(fn, this.ask(fn, option, key, args));
      return asked.get(fn);
    });
  }

  /**
   * A function that throws or gives a bad value must not fail calls. Its last good value stays, unless
   * it takes arguments: then that value was meant for another call, and the option's default applies.
   */
  private ask(fn: OptionFunction, option: OptionDescription, key: string, args?: readonly unknown[]): unknown {
    try {
      const answer = fn(...(args ?? []));
      // A promise is refused below, and its rejection must not end the process.
      if (types.isPromise(answer)) answer.catch(() => undefined);
      const value = parseValue(option, answer);
      if (value === undefined && answer !== undefined) throw new TypeError(`${key}: ${mismatch(option, answer)}`);
      this.answers.set(fn, value);
      return value;
    } catch (error) {
      if (takesNothing(fn)) {
        reportFailure(this.logger, `${this.label} keeps its last values, because an option function`, error);
        return this.answers.get(fn);
      }
      if (args)
        reportFailure(this.logger, `${this.label} gives a call the default ${key}, because its function`, error);
      return undefined;
    }
  }
}
