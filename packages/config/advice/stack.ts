import {
  isRecord,
  patterns,
  quote,
  resolveConfig,
  type Layer,
  type OptionsDescription,
  type PatternKey,
  type Registries,
} from '../../core/index.js';

/** One instance around a method. */
export interface Member<K extends PatternKey = PatternKey> {
  readonly pattern: K;
  readonly name: string;
  /** Its merged options: only those that some source sets. */
  readonly given: Layer;
  /** The function by which this method picks a part of the instance, if it does. */
  readonly key?: unknown;
}

/** What guards one method, outermost first. */
export type Stack = readonly Member[];

/** What will happen, and the fix. */
export interface Advice {
  /** The option of the instance that it is filed under. Empty for the instance as a whole. */
  readonly option: string;
  readonly message: string;
  /** It holds whatever else is on the method. */
  readonly standsAlone?: boolean;
}

/** Judges one instance, given the stack of every method that uses it, and its own place in each. */
export type Rule<K extends PatternKey> = (uses: readonly Use<K>[]) => Advice | undefined;

export interface Use<K extends PatternKey> {
  readonly member: Member<K>;
  readonly stack: Stack;
}

/** A rule that holds only if it holds on every method: on the others, the setting may be needed. */
export const onEveryMethod =
  <K extends PatternKey>(judge: (use: Use<K>) => Advice | undefined): Rule<K> =>
  (uses) => {
    const first = judge(uses[0]!);
    return first && uses.every((use) => judge(use) !== undefined) ? first : undefined;
  };

export type ConfigOf<K extends PatternKey> = ReturnType<Registries[K]['getAll']>[number]['config'];

/** An option that is a function of the call shows its default here, so ask {@link variesByCall} first. */
export const configOf = <K extends PatternKey>({ pattern, given }: Member<K>): ConfigOf<K> =>
  resolveConfig(patterns[pattern].pattern as OptionsDescription, given) as ConfigOf<K>;

export function variesByCall({ given }: Member, ...options: string[]): boolean {
  const values = options.flatMap((option) => (isRecord(given[option]) ? Object.values(given[option]) : given[option]));
  return values.some((value) => typeof value === 'function');
}

export const isA = <K extends PatternKey>(member: Member, pattern: K): member is Member<K> =>
  member.pattern === pattern;

export const find = <K extends PatternKey>(stack: Stack, pattern: K): Member<K> | undefined =>
  stack.find((member) => isA(member, pattern));

export const isOutside = (stack: Stack, outer: Member, inner: Member): boolean =>
  stack.indexOf(outer) < stack.indexOf(inner);

export function between(stack: Stack, a: Member, b: Member): Stack {
  const [from, to] = [stack.indexOf(a), stack.indexOf(b)];
  return stack.slice(Math.min(from, to) + 1, Math.max(from, to));
}

export const labelOf = ({ pattern, name }: Member): string => `${patterns[pattern].pattern.title} ${quote(name)}`;

export const timeText = (ms: number): string => (ms >= 1000 && ms % 100 === 0 ? `${ms / 1000} s` : `${ms} ms`);

/** A member that ends every call after a time. */
export interface TimeLimit {
  readonly member: Member;
  readonly option: string;
  /** Infinity if it differs from call to call. */
  readonly ms: number;
}

/** The stack's time limits, shortest first. */
export function timeLimitsOf(stack: Stack): TimeLimit[] {
  const limits = stack.flatMap((member): TimeLimit[] => {
    if (isA(member, 'adaptive')) return [{ member, option: 'deadline', ms: configOf(member).deadline }];
    if (!isA(member, 'timeLimiter')) return [];
    const option = 'timeoutDuration';
    return [{ member, option, ms: variesByCall(member, option) ? Infinity : configOf(member).timeoutDuration }];
  });
  return limits.sort((a, b) => a.ms - b.ms);
}
