import { causeChain, causesOf, membersOf, MOST_ERRORS } from '../errors/causes.js';
import { isTransient, type FailureKind } from './failure.js';
import type { Finding } from './finding.js';
import { findingOf } from './read-error.js';
import { lastingPartOf } from './stored-finding.js';

/** What an error says together with all that it wraps. */
export interface Reading extends Finding {
  readonly kind: FailureKind;
  /** The error that decided the kind; the outermost one if none did. */
  readonly source: unknown;
}

/** How much a reading's kind counts against that of another. A `TypeError` is a bug only if nothing says otherwise. */
function weightOf({ kind, guessed }: Finding): number {
  if (!kind) return 0;
  if (!guessed) return 3;
  if (kind === 'unknown') return 0;
  return kind === 'bug' ? 1 : 2;
}

/**
 * `decider` gives the verdict. For the rest, `outer` comes first and `inner` adds what it lacks. Every field is written
 * out, because spreading objects of many shapes would be most of the cost of a failed call.
 */
function merge(decider: Finding, source: unknown, outer: Finding, inner: Finding): Reading {
  return {
    kind: decider.kind ?? 'unknown',
    guessed: decider.kind ? decider.guessed : true,
    answer: decider.answer,
    headersError: decider.headersError,
    source,
    status: outer.status ?? inner.status,
    grpcStatus: outer.grpcStatus ?? inner.grpcStatus,
    retryAfterMs: outer.retryAfterMs ?? inner.retryAfterMs,
    foreseen: outer.retryAfterMs === undefined ? inner.foreseen : outer.foreseen,
    unsent: outer.unsent ?? inner.unsent,
    deadTransaction: outer.deadTransaction || inner.deadTransaction,
  };
}

/** The outer one decides unless the inner one is surer. */
function combine(outer: Reading, inner: Reading): Reading {
  const decider = weightOf(inner) > weightOf(outer) ? inner : outer;
  return merge(decider, decider.source, outer, inner);
}

/** Of failures side by side, one that may pass speaks for all. The request is wrong only if each says so. */
const spokesman = (members: readonly Reading[]): Reading =>
  members.find(isTransient) ?? members.find((each) => !each.answer) ?? members[0]!;

function read(error: unknown, seen: Map<unknown, Reading>): Reading {
  const known = seen.get(error);
  if (known) return known;
  const silent: Reading = { kind: 'unknown', guessed: true, source: error };
  if (seen.size >= MOST_ERRORS || error === undefined || error === null) return silent;
  seen.set(error, silent);
  const own = findingOf(error);
  let reading = merge(own, error, own, own);
  for (const cause of causesOf(error)) reading = combine(reading, read(cause, seen));
  const members = membersOf(error).map((member) => read(member, seen));
  if (members.length > 0) {
    reading = { ...combine(reading, spokesman(members)), unsent: members.every((each) => each.unsent) };
  }
  seen.set(error, reading);
  return reading;
}

/** Reads anything thrown, and never throws. */
export const readingOf = (error: unknown): Reading => read(error, new Map());

/** One error of a chain of causes, and what holds at that depth. */
export interface ErrorLayer {
  readonly error: unknown;
  readonly finding: Finding;
}

/** The first `most` errors of a chain of causes. The one that stands for the whole has the whole reading. */
function chainOf(error: unknown, most: number, ofOthers: (own: Finding) => Finding): ErrorLayer[] {
  const chain = [...causeChain(error)].slice(0, most);
  const { source, ...whole } = readingOf(error);
  const decider = chain.includes(source) ? source : error;
  return chain.map((each) => {
    const own = findingOf(each);
    return {
      error: each,
      finding: Object.is(each, decider) ? { ...whole, status: own.status ?? whole.status } : ofOthers(own),
    };
  });
}

/**
 * The chain of causes, for rules that try one error at a time. Each has its own status. Only the one that
 * decided has a kind, so that an error has one kind however it is asked.
 */
export const layersOf = (error: unknown): ErrorLayer[] =>
  chainOf(error, MOST_ERRORS, ({ status, grpcStatus }) => ({ status, grpcStatus }));

/** The first `most` errors of the chain of causes, each with what a copy of it needs to be read as it was. */
export const layersToStore = (error: unknown, most: number): ErrorLayer[] =>
  chainOf(error, most, (own) => own).map((layer) => ({ ...layer, finding: lastingPartOf(layer.finding) }));

/** The error without its causes. One that says nothing by itself is `unknown`; one that does has its usual kind. */
export function surfaceOf(error: unknown): ErrorLayer {
  const own = findingOf(error);
  return { error, finding: { ...own, kind: own.kind ? readingOf(error).kind : 'unknown' } };
}
