import type { FailureKind } from './failure.js';
import type { Shape } from './shape.js';

/** What one error says by itself, leaving aside what it wraps. With no `kind`, it leaves the verdict to its causes. */
export interface Finding {
  readonly kind?: FailureKind | undefined;
  /** The kind holds only if no cause says otherwise. */
  readonly guessed?: boolean | undefined;
  readonly status?: number | undefined;
  /** The name of the gRPC status. */
  readonly grpcStatus?: string | undefined;
  readonly retryAfterMs?: number | undefined;
  /**
   * What the other side said of a permanent failure, which is all that the default rules go by: that the
   * request is wrong, or that it failed by itself and should not be asked again.
   */
  readonly answer?: 'wrongRequest' | 'doNotRetry' | undefined;
  /** It is certain that the request never left. */
  readonly unsent?: boolean | undefined;
  /** The statement failed only because an earlier error had aborted its transaction. */
  readonly deadTransaction?: boolean | undefined;
  /** What was thrown when its headers were read. */
  readonly headersError?: unknown;
  /** The wait is what one of our own policies foresees, and no request from the other side. */
  readonly foreseen?: boolean | undefined;
}

/** Knows the errors of one family of clients. It may throw, and has then found nothing. */
export type Reader = (shape: Shape) => Finding | undefined;

/** Looks up the kind of a code or name. The table lists them for each kind, parted by white space. */
export function kindTable(table: Partial<Record<FailureKind, string>>): (word: unknown) => FailureKind | undefined {
  const kinds = new Map<string, FailureKind>();
  for (const [kind, words] of Object.entries(table)) {
    for (const word of words.trim().split(/\s+/)) kinds.set(word, kind as FailureKind);
  }
  return (word) => (typeof word === 'string' || typeof word === 'number' ? kinds.get(String(word)) : undefined);
}

/** Looks up the kind of a message, for clients that give nothing better. The first pattern that fits decides. */
export function kindPatterns(table: Partial<Record<FailureKind, RegExp>>): (text: string) => FailureKind | undefined {
  const entries = Object.entries(table) as [FailureKind, RegExp][];
  return (text) => entries.find(([, pattern]) => pattern.test(text))?.[0];
}

export const firm = (kind: FailureKind | undefined): Finding | undefined => kind && { kind };

export const guess = (kind: FailureKind | undefined): Finding | undefined => kind && { kind, guessed: true };
