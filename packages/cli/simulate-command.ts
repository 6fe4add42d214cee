import { accessSync, constants, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { readInstance } from '../config/index.js';
import {
  describeProblem,
  PATTERN_KEYS,
  printable,
  propertyOf,
  quote,
  relaxed,
  ResilienceConfigError,
  type PatternKey,
} from '../core/index.js';
import { htmlReport, jsonReport, rehearse, textReport, TrafficError, type Rehearsal } from '../simulate/index.js';
import { COMMON_FLAGS, namesIn, parseFlags, UsageError, type CommandResult, type Surroundings } from './command.js';
import { ProgressLine } from './progress-line.js';

export const usage = `Usage: nestjs-seawall simulate [file ...] --instance <name> [options]

Plays standard outages against one instance's real policies on a virtual clock,
beside no protection and beside Adaptive. Nothing is sent anywhere.

  file               YAML, .properties, JSON or .env; by default application.*
  --instance <name>  needed unless the settings have only one
  --rate <number>    calls a second from one replica, 0.01 to 50000; default 200
  --latency <time>   how long a call usually takes, 0.1ms to 10m; default 40ms
  --deadline <time>  how long callers will wait; by default the instance's time
                     limit, or else 1s, adjusted for slow or heavy traffic
  --with <patterns>  also use these, though they have no settings for the name
  --profile <names>  the active profiles
  --all              also play the outages whose normal day is not your traffic
  --seed <number>    gives other random calls; default 1
  --html <file>      also write a report with plots, to a file ending in .html
  --json             print the report as JSON
  -h, --help         print this text`;

const TEXT = { type: 'string' } as const;
const FLAGS = {
  ...COMMON_FLAGS,
  instance: TEXT,
  rate: TEXT,
  latency: TEXT,
  deadline: TEXT,
  seed: TEXT,
  html: TEXT,
  with: { type: 'string', multiple: true },
  all: { type: 'boolean' },
} as const;

function rateOf(text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  if (/^(\d+(\.\d+)?|\.\d+)(\/s)?$/.test(text)) return parseFloat(text);
  throw new UsageError(`--rate takes a number of calls a second, such as 200 or 0.5, but got ${quote(text)}.`);
}

function seedOf(text = '1'): number {
  if (/^\d{1,9}$/.test(text)) return Number(text);
  throw new UsageError(`--seed takes a whole number of up to nine digits, but got ${quote(text)}.`);
}

function patternOf(name: string): PatternKey {
  const pattern = PATTERN_KEYS.find((key) => relaxed(key) === relaxed(name));
  if (pattern) return pattern;
  throw new UsageError(`--with takes any of ${PATTERN_KEYS.join(', ')}, but got ${quote(name)}.`);
}

/** Before the long part. The ending keeps `--html application.yml` from writing over the settings. */
function checkReportPath(path: string): void {
  if (!/\.html?$/i.test(path))
    throw new UsageError(`--html takes a file name that ends in .html, but got ${quote(path)}.`);
  try {
    accessSync(dirname(path), constants.W_OK);
  } catch {
    throw new UsageError(`--html names a folder that is missing or cannot be written to: ${quote(dirname(path))}.`);
  }
}

/** The printed report is kept even if the page cannot be written. */
function report(rehearsal: Rehearsal, json: boolean | undefined, page: string | undefined): CommandResult {
  const stdout = json ? jsonReport(rehearsal) : textReport(rehearsal);
  if (page === undefined) return { exitCode: 0, stdout };
  const html = htmlReport(rehearsal);
  try {
    writeFileSync(page, html);
    return { exitCode: 0, stdout, stderr: `\nWrote ${printable(page)}` };
  } catch (error) {
    const cause = printable(String(propertyOf(error, 'message')));
    return { exitCode: 1, stdout, stderr: `error: could not write ${printable(page)}: ${cause}` };
  }
}

export async function execute(args: string[], { env, terminal }: Surroundings): Promise<CommandResult> {
  const { values, positionals: files } = parseFlags(args, FLAGS);
  const { instance, latency, deadline, profile: profiles, all = false, html, json } = values;
  const traffic = { rate: rateOf(values.rate), latency, deadline };
  const seed = seedOf(values.seed);
  const also = namesIn(values.with).map(patternOf);
  if (html !== undefined) checkReportPath(html);

  const progress = new ProgressLine(terminal);
  try {
    const settings = readInstance({ files, profiles, env }, instance, also);
    const onProgress = (done: number, activity: string): void => progress.show(done, activity);
    return report(await rehearse(settings, { traffic, seed, all, onProgress }), json, html);
  } catch (error) {
    if (error instanceof TrafficError) throw new UsageError(error.message);
    if (!(error instanceof ResilienceConfigError)) throw error;
    return { exitCode: 1, stderr: error.problems.map((problem) => `error: ${describeProblem(problem)}`).join('\n') };
  } finally {
    progress.erase();
  }
}
