import { parseArgs } from 'node:util';
import { propertyOf, quote } from '../../core/index.js';
import { check, type CheckOptions } from './check.js';
import { formatReport } from './format-report.js';

const USAGE = `Usage: nestjs-seawall check [file ...] [options]

Validates resilience configuration without starting the application, and prints each
instance's effective values and where they come from. Exits with 1 if there are errors,
or no settings at all.

  file                 YAML, .properties, JSON or .env; by default application.* here and in config/
  --profile <names>    the active profiles; by default those that start-up would choose
  --registered <names> the names that the application gives in errors and predicates
  --strict             treat warnings as errors
  --json               print the report as JSON
  -h, --help           print this text`;

const FLAGS = {
  profile: { type: 'string', multiple: true },
  registered: { type: 'string', multiple: true },
  strict: { type: 'boolean' },
  json: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
} as const;

export interface CommandResult {
  /** 0: valid. 1: not valid. 2: the command line is wrong, and the output belongs on stderr. */
  readonly exitCode: 0 | 1 | 2;
  readonly output: string;
}

const misuse = (message: string): CommandResult => ({ exitCode: 2, output: `${message}\n\n${USAGE}` });

export function run(args: string[], env: CheckOptions['env']): CommandResult {
  let parsed;
  try {
    parsed = parseArgs({ args, options: FLAGS, allowPositionals: true });
  } catch (error) {
    return misuse(String(propertyOf(error, 'message')));
  }
  const { profile: profiles, registered = [], strict = false, json, help } = parsed.values;
  const [command, ...files] = parsed.positionals;
  if (help) return { exitCode: 0, output: USAGE };
  if (command !== 'check')
    return misuse(command === undefined ? 'Name a command.' : `Unknown command ${quote(command)}.`);

  const names = registered.flatMap((list) => list.split(',')).map((name) => name.trim());
  const report = check({ files, profiles, registered: names, strict, env });
  return { exitCode: report.valid ? 0 : 1, output: json ? JSON.stringify(report, null, 2) : formatReport(report) };
}
