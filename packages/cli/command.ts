import { parseArgs, type ParseArgsConfig } from 'node:util';
import { propertyOf } from '../core/index.js';

export interface CommandResult {
  /** 0: all is well. 1: the settings are not valid, or the work failed. 2: the command line is wrong. */
  readonly exitCode: 0 | 1 | 2;
  readonly stdout?: string;
  readonly stderr?: string;
}

export interface Surroundings {
  readonly env: Readonly<Record<string, string | undefined>>;
  /** Where progress is shown. Absent unless somebody is watching. */
  readonly terminal?: { readonly columns?: number; write(text: string): unknown } | undefined;
}

/** The command line is wrong. The command's usage is printed after the message. */
export class UsageError extends Error {}

export const COMMON_FLAGS = {
  profile: { type: 'string', multiple: true },
  json: { type: 'boolean' },
} as const;

export function parseFlags<const Flags extends ParseArgsConfig['options']>(
  args: string[],
  options: Flags,
): ReturnType<typeof parseArgs<{ args: string[]; options: Flags; allowPositionals: true }>> {
  try {
    return parseArgs({ args, options, allowPositionals: true });
  } catch (error) {
    throw new UsageError(String(propertyOf(error, 'message')));
  }
}

/** The names in a flag that may be repeated, and may hold several with commas between. */
export const namesIn = (lists: readonly string[] = []): string[] =>
  lists.flatMap((list) => list.split(',')).map((name) => name.trim());
