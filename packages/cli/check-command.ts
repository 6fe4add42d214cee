import { check } from '../config/index.js';
import { COMMON_FLAGS, namesIn, parseFlags, type CommandResult, type Surroundings } from './command.js';
import { formatReport } from './format-check.js';

export const usage = `Usage: nestjs-seawall check [file ...] [options]

Validates resilience configuration without starting the application, and prints each
instance's effective values and where they come from. Exits with 1 if there are errors,
or no settings at all.

  file                 YAML, .properties, JSON or .env; by default application.* here and in config/
  --profile <names>    the active profiles; by default those that start-up would choose
  --registered <names> the names that the application gives in errors and predicates
  --strict             treat warnings as errors
  --json               print the report as JSON
  -h, --help           print this text`;

const FLAGS = { ...COMMON_FLAGS, registered: { type: 'string', multiple: true }, strict: { type: 'boolean' } } as const;

export function execute(args: string[], { env }: Surroundings): CommandResult {
  const { values, positionals } = parseFlags(args, FLAGS);
  const { profile: profiles, registered, strict = false, json } = values;
  const report = check({ files: positionals, profiles, registered: namesIn(registered), strict, env });
  return { exitCode: report.valid ? 0 : 1, stdout: json ? JSON.stringify(report, null, 2) : formatReport(report) };
}
