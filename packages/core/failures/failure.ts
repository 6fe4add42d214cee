/** The kinds of failure that may pass if the call is made again. Error lists name them together as `transient`. */
export const TRANSIENT_KINDS = ['network', 'timeout', 'throttled', 'unavailable', 'conflict'] as const;

export const FAILURE_KINDS = [...TRANSIENT_KINDS, 'permanent', 'bug', 'unknown'] as const;

/** What sort of thing went wrong. The first five are transient: the same call may succeed later. Later releases may add kinds. */
export type FailureKind = (typeof FAILURE_KINDS)[number];

/** What something thrown says about the call that failed. */
export interface Failure {
  readonly kind: FailureKind;
  /** The HTTP status of the answer, if there was one. */
  readonly status?: number;
  /** How long the other side asked to be left alone. */
  readonly retryAfterMs?: number;
}

export const isFailureKind = (value: unknown): value is FailureKind =>
  (FAILURE_KINDS as readonly unknown[]).includes(value);

/** Whether the same call may succeed later: the kind is `network`, `timeout`, `throttled`, `unavailable` or `conflict`. */
export const isTransient = ({ kind }: Failure): boolean => (TRANSIENT_KINDS as readonly string[]).includes(kind);
