import { parseArgs } from 'node:util';
import { quote } from '../core/index.js';
import { UsageError, type CommandResult, type Surroundings } from './command.js';

interface Command {
  readonly usage: string;
  execute(args: string[], surroundings: Surroundings): CommandResult | Promise<CommandResult>;
}

/** Each is loaded only when it is run. */
const COMMANDS = new Map<string, () => Promise<Command>>([
  ['check', () => import('./check-command.js')],
  ['simulate', () => import('./simulate-command.js')],
]);

const USAGE = `Usage: nestjs-seawall check [file ...] [options]
       nestjs-seawall simulate [file ...] --instance <name> [options]

  check      validate resilience configuration, and print each instance's values
  simulate   play outages against one instance's settings

Add --help to a command to see its options.`;

/** Flags may come before the command, so their values must not be taken for it. */
const VALUE_FLAGS = Object.fromEntries(
  ['profile', 'registered', 'instance', 'rate', 'latency', 'deadline', 'with', 'seed', 'html'].map((name) => [
    name,
    { type: 'string' } as const,
  ]),
);

export async function run(args: string[], surroundings: Surroundings): Promise<CommandResult> {
  const { tokens } = parseArgs({ args, options: VALUE_FLAGS, strict: false, tokens: true });
  const word = tokens.find((token) => token.kind === 'positional');
  const command = await COMMANDS.get(word?.value ?? '')?.();
  const usage = command?.usage ?? USAGE;
  if (tokens.some((token) => token.kind === 'option' && ['help', 'h'].includes(token.name)))
    return { exitCode: 0, stdout: usage };
  try {
    if (!word || !command) throw new UsageError(word ? `Unknown command ${quote(word.value)}.` : 'Name a command.');
    return await command.execute(args.toSpliced(word.index, 1), surroundings);
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    return { exitCode: 2, stderr: `${error.message}\n\n${usage}` };
  }
}
