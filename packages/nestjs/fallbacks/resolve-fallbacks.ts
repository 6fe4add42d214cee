import { describeValue, isErrorMatcher, nearestName, type Problems } from '../../core/index.js';
import type { MethodKey } from '../model/annotations.js';
import type { Fallback, GuardedMethod } from '../model/guarded-method.js';
import type { Member } from '../model/members.js';
import {
  canHoldError,
  errorParameterMeantAsArgument,
  fitErrorFirst,
  fitErrorLast,
  fitThrownArgument,
  fitWithoutError,
  hasErrorLast,
  ownTypes,
} from './fit.js';
import { firstParameterMeantAsArgument, omitsError } from './recover-form.js';

const nameOf = ({ key }: Member): string => String(key);

const namesAsFallback = ({ uses }: GuardedMethod, { key }: Member): boolean =>
  uses.some((use) => use.fallbackMethods.includes(key));

function parametersOf({ signature }: Member): string {
  return `(${ownTypes(signature)
    .map((type) => type?.name ?? '?')
    .join(', ')})`;
}

function suggestion(name: unknown, candidates: readonly Member[]): string {
  const nearest = nearestName(String(name), candidates.map(nameOf), 3);
  return nearest === undefined ? '' : ` (did you mean ${nearest}?)`;
}

/** Works out, for one class, which fallbacks serve which guarded methods. */
class FallbackResolver {
  readonly fallbacks: Map<GuardedMethod, Fallback[]>;
  private readonly recoverers: readonly Member[];
  private readonly named: readonly unknown[];
  /** The `@Recover` methods that take the arguments alone. */
  private readonly withoutError: ReadonlySet<Member>;

  constructor(
    private readonly methods: readonly GuardedMethod[],
    private readonly members: ReadonlyMap<MethodKey, Member>,
    private readonly problems: Problems,
  ) {
    this.recoverers = [...members.values()].filter(({ recover }) => recover);
    this.named = methods.flatMap(({ uses }) => uses.flatMap((use) => use.fallbackMethods));
    this.withoutError = new Set(
      this.recoverers.filter((member) => {
        const guarded = this.candidatesOf(member).map((method) => method.member.signature);
        return !this.takesErrorLast(member) && omitsError(member, guarded, this.isNarrowed(member));
      }),
    );
    this.fallbacks = new Map(methods.map((method) => [method, this.namedBy(method)]));
    for (const recoverer of this.recoverers) if (this.isSound(recoverer)) this.offer(recoverer);
    for (const method of methods) this.checkChoice(method);
    for (const recoverer of this.recoverers) this.checkFirstParameter(recoverer);
    for (const recoverer of this.withoutError) this.offerThrownArgument(recoverer);
  }

  private takesErrorLast(member: Member): boolean {
    return this.named.includes(member.key) && (!member.recover || hasErrorLast(member));
  }

  private namedBy(method: GuardedMethod): Fallback[] {
    const guarded = method.member;
    return [...new Set(method.uses.flatMap((use) => use.fallbackMethods))].flatMap((name) => {
      const member = this.members.get(name as MethodKey);
      if (!member) {
        const hint = suggestion(name, [...this.members.values()]);
        return this.fail(
          guarded,
          `fallbackMethod ${describeValue(name)} is not a method of the class${hint}; add it, as a method and not an arrow function`,
        );
      }
      if (member === guarded) return this.fail(guarded, 'it is its own fallbackMethod; name another method');
      const errorLast = this.takesErrorLast(member);
      const fallback = errorLast ? fitErrorLast(member, guarded.signature) : this.fitRecoverer(member, method);
      const mistaken = fallback && errorLast && errorParameterMeantAsArgument(member, guarded.signature);
      if (mistaken) {
        const message = `fallbackMethod ${nameOf(member)} gets the error in its last parameter, but calls that ${mistaken}; give it all the arguments and then the error, or the error alone`;
        this.problems.warnings.push({ key: guarded.label, message });
      }
      if (fallback || method.onlyByClass) return fallback ?? [];
      return this.fail(
        guarded,
        `fallbackMethod ${nameOf(member)}${parametersOf(member)} does not fit the arguments ${parametersOf(guarded)}; ` +
          'give it all of them and then the error, or the error alone',
      );
    });
  }

  /** Checks a `@Recover` method by itself. False also for one that only `fallbackMethod` can use. */
  private isSound(member: Member): boolean {
    const { errors, for: targets, unknownKeys } = member.recover!;
    const types = ownTypes(member.signature);
    const before = this.problems.errors.length;
    for (const key of unknownKeys) this.fail(member, `@Recover has no option ${key}; it takes errors and for`);
    for (const matcher of errors.filter((each) => !isErrorMatcher(each))) {
      this.fail(
        member,
        `@Recover takes error classes, names, codes, statuses or predicates, but got ${describeValue(matcher)}`,
      );
    }
    if (errors.length === 0 && types.length > 0 && !member.signature.hasMetadata) {
      this.fail(
        member,
        '@Recover() reads its error class from type metadata, and there is none; turn on emitDecoratorMetadata ' +
          '(decoratorMetadata in SWC; esbuild and tsx cannot emit it), or name the errors: ' +
          "@Recover('transient') for outages, @Recover('any') for everything, or @Recover(SomeError)",
      );
    }
    for (const name of targets.filter((each) => !this.methods.some((method) => method.member.key === each))) {
      const hint = suggestion(
        name,
        this.methods.map((method) => method.member),
      );
      this.fail(member, `@Recover is for ${describeValue(name)}, which is not a guarded method of the class${hint}`);
    }
    if (this.takesErrorLast(member)) return false;
    if (!canHoldError(types[0]) && !this.withoutError.has(member)) {
      this.fail(
        member,
        `@Recover takes the error first and then a guarded method's leading arguments, or those arguments alone, but has ${parametersOf(member)}`,
      );
    }
    return this.problems.errors.length === before;
  }

  /** Whether a `@Recover` method says which methods it is for, or some method asks for it by name. */
  private isNarrowed({ key, recover }: Member): boolean {
    return (
      recover!.for.length > 0 ||
      this.named.includes(key) ||
      this.methods.some(({ uses }) => uses.some((use) => use.recover.includes(key)))
    );
  }

  /** The guarded methods that a `@Recover` method serves if its parameters fit. */
  private candidatesOf(member: Member): GuardedMethod[] {
    const narrowed = this.isNarrowed(member);
    return this.methods.filter((method) => {
      const { key, recover } = method.member;
      const wanted = method.uses.flatMap((use) => use.recover);
      if (method.member === member) return false;
      if (wanted.includes(member.key) || namesAsFallback(method, member)) return true;
      if (wanted.length > 0) return false;
      return narrowed ? member.recover!.for.includes(key) : !recover && !this.named.includes(key);
    });
  }

  private fitRecoverer(member: Member, method: GuardedMethod): Fallback | undefined {
    const fit = this.withoutError.has(member) ? fitWithoutError : fitErrorFirst;
    return fit(member, method.member.signature, namesAsFallback(method, member));
  }

  /** Gives a `@Recover` method to the guarded methods that it serves. */
  private offer(member: Member): void {
    const unasked: [GuardedMethod, Fallback][] = [];
    const narrowed = this.isNarrowed(member);
    for (const method of this.candidatesOf(member)) {
      if (namesAsFallback(method, member)) continue;
      const fallback = this.fitRecoverer(member, method);
      if (fallback && narrowed) this.fallbacks.get(method)!.push(fallback);
      else if (fallback) unasked.push([method, fallback]);
      else if (narrowed) {
        this.fail(
          member,
          `${parametersOf(member)} does not fit ${method.member.label}${parametersOf(method.member)}; after the error, if it has one, take that method's leading arguments`,
        );
      }
    }
    // A fallback that returns a Promise is not meant for an Observable method while it has one of its own kind.
    const { returns } = member.signature;
    const hasOwnKind = unasked.some(([{ kind }]) => kind !== undefined && kind === returns);
    const served = unasked.filter(([{ kind }]) => !hasOwnKind || kind === undefined || kind === returns);
    for (const [method, fallback] of served) this.fallbacks.get(method)!.push(fallback);
    if (!narrowed && served.length === 0) {
      this.fail(
        member,
        `@Recover ${parametersOf(member)} fits no guarded method of the class; after the error, take the leading arguments of one, or remove it`,
      );
    }
    const names = served.filter(([{ onlyByClass }]) => !onlyByClass).map(([method]) => nameOf(method.member));
    if (names.length > 1) {
      const message = `@Recover serves ${names.join(', ')}, whose results may differ; say which it is for, as in @Recover({ for: ['${names.join("', '")}'] })`;
      this.problems.warnings.push({ key: member.label, message });
    }
  }

  private offerThrownArgument(member: Member): void {
    for (const method of this.candidatesOf(member)) {
      const fallback = fitThrownArgument(member, method.member.signature, namesAsFallback(method, member));
      if (fallback) this.fallbacks.get(method)!.push(fallback);
    }
  }

  /** Where types cannot tell the forms apart the error comes first, but the names may show that to be a mistake. */
  private checkFirstParameter(member: Member): void {
    if (this.withoutError.has(member) || this.takesErrorLast(member)) return;
    for (const [{ member: guarded }, fallbacks] of this.fallbacks) {
      const name = firstParameterMeantAsArgument(member, guarded.signature);
      if (!name || !fallbacks.some((each) => each.member === member)) continue;
      const message =
        `@Recover gives the error to its first parameter, ${name}, which is named like an argument of ${nameOf(guarded)}; ` +
        `the types do not show that it is one, so put the error before it, as in ${nameOf(member)}(error: unknown, ${name})`;
      this.problems.notices.push({ key: member.label, message });
      return;
    }
  }

  private checkChoice(method: GuardedMethod): void {
    for (const name of new Set(method.uses.flatMap((use) => use.recover))) {
      if (this.recoverers.some(({ key }) => key === name)) continue;
      this.fail(
        method.member,
        `recover ${describeValue(name)} is not a method of the class marked @Recover()${suggestion(name, this.recoverers)}`,
      );
    }
    const fallbacks = method.onlyByClass ? [] : this.fallbacks.get(method)!;
    const catchAll = fallbacks.find(({ errors, takesError }) => takesError && errors.length === 0);
    for (const [index, a] of fallbacks.entries()) {
      if (catchAll && !a.takesError && a.errors.length === 0) {
        const message = `the fallback ${nameOf(a.member)} never runs for it, because ${nameOf(catchAll.member)} takes every error and ranks higher; name the errors of one, as in @Recover('transient')`;
        this.problems.notices.push({ key: method.member.label, message });
      }
      for (const b of fallbacks.slice(index + 1)) {
        const sameErrors = a.errors.length + b.errors.length === 0 || a.errors.some((each) => b.errors.includes(each));
        if (!sameErrors || a.length !== b.length || a.named !== b.named || a.takesError !== b.takesError) continue;
        this.fail(
          method.member,
          `the fallbacks ${nameOf(a.member)} and ${nameOf(b.member)} tie: same error, same number of arguments; ` +
            'give each its own class with @Recover(SomeError), or its own method with @Recover({ for })',
        );
      }
    }
  }

  private fail({ label }: Member, message: string): never[] {
    this.problems.errors.push({ key: label, message });
    return [];
  }
}

export function resolveFallbacks(
  methods: readonly GuardedMethod[],
  members: ReadonlyMap<MethodKey, Member>,
  problems: Problems,
): ReadonlyMap<GuardedMethod, readonly Fallback[]> {
  return new FallbackResolver(methods, members, problems).fallbacks;
}
