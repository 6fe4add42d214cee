import { reportFailure, type ResilienceLogger } from '../events/logger.js';
import type { Layer, OptionsDescription } from '../options/description.js';
import { mismatch } from '../options/parse-options.js';
import { parseValue } from '../options/parse-value.js';
import { resolveConfig, type ReadOption } from '../options/resolve-options.js';

/** A policy's current config. Options given as functions are asked again at each read. */
export class Settings<Config> {
  /** The config as of the last read, which is the config itself unless some option is a function. */
  latest!: Config;
  private given: Layer = {};
  private perCall = false;
  /** The last good value from each option function. */
  private readonly answers = new WeakMap<() => unknown, unknown>();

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

  read(): Config {
    return this.perCall ? this.refresh() : this.latest;
  }

  /** A function that throws or gives a bad value must not fail calls, so its last good value stays. */
  private refresh(): Config {
    // One function may stand under two names, as `backoff.delay` and `waitDuration` do.
    const asked = new Set<unknown>();
    const readOption: ReadOption = (read, option, key) => {
      if (asked.has(read)) return this.answers.get(read);
      asked.add(read);
      try {
        const answer = read();
        const value = parseValue(option, answer);
        if (value === undefined && answer !== undefined) throw new TypeError(`${key}: ${mismatch(option, answer)}`);
        this.answers.set(read, value);
      } catch (error) {
        reportFailure(this.logger, `${this.label} keeps its last values, because an option function`, error);
      }
      return this.answers.get(read);
    };
    return (this.latest = resolveConfig(this.description, this.given, readOption));
  }
}
