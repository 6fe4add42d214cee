import { UNRECOVERED, type Recovery, type CallFrame } from '../../core/index.js';
import { isAsyncIterable } from '../model/signature.js';
import { Source, type Result } from './iterator-source.js';
import { asPromised, type Body, type BoundMethod } from './bound-method.js';
import { isShared, wholeResult } from './whole-result.js';

const ignore = (): void => undefined;

/** A fallback may give a plain value, which is then the only one. */
async function* single(value: unknown): AsyncGenerator<unknown> {
  if (value !== undefined) yield value;
}

/** A source whose first step is to go out. */
interface Offer {
  readonly source: Source;
  readonly step: Result;
}

/** One call of an async generator method, up to the point where each source is handed to the consumer. */
class Iteration {
  private readonly frame: CallFrame;
  private readonly outcome: Promise<undefined>;
  private readonly offers: Offer[] = [];
  private wake: () => void = ignore;

  constructor(bound: BoundMethod, self: unknown, args: readonly unknown[], body: Body) {
    const { recovery } = bound;
    const recover: Recovery = (error, frame) => {
      const result = recovery!(error, frame);
      if (result === UNRECOVERED) return result;
      return Promise.resolve(asPromised(result)).then((given) => this.open(given, frame, false));
    };
    const attempt: Body = (frame) =>
      isShared(frame) ? wholeResult(body(frame), frame) : this.open(body(frame), frame, true);
    this.frame = bound.open(self, args, attempt, recovery && recover, true);
    this.outcome = bound.run(this.frame).then(() => undefined);
    // It may fail while the consumer is busy, or after it has left.
    this.outcome.catch(ignore);
  }

  /** Gives undefined once the call has ended well, and rejects with the call's error. */
  async nextOffer(): Promise<Offer | undefined> {
    if (this.offers.length === 0) await Promise.race([this.outcome, new Promise<void>((wake) => (this.wake = wake))]);
    return this.offers.shift();
  }

  /** The signal aborts only after the success has been recorded. */
  async leave(source: Source): Promise<void> {
    try {
      await source.leave();
    } finally {
      if (!source.cancelled) await this.outcome.catch(ignore);
      this.frame.cancel(new DOMException('The consumer left the loop', 'AbortError'));
    }
  }

  private open(given: unknown, frame: CallFrame, isAttempt: boolean): Promise<unknown> {
    const source = new Source((isAsyncIterable(given) ? given : single(given))[Symbol.asyncIterator](), frame);
    const { call } = frame;
    void source.pull().then((step) => {
      if (!step || frame.cancelled) return;
      if (!step.done) {
        source.first = step.value;
        if (isAttempt && !call.exhaustedOnly && call.wouldRetry?.(step.value)) return source.leave().catch(ignore);
        frame.commit(true);
      }
      this.offers.push({ source, step });
      this.wake();
    });
    return source.ended;
  }
}

/** Calls an async generator method. As with the method itself, nothing starts before the first value is asked for. */
export async function* iterate(
  bound: BoundMethod,
  self: unknown,
  args: readonly unknown[],
  body: Body = bound.body,
): AsyncGenerator<unknown, unknown, unknown> {
  const iteration = new Iteration(bound, self, args, body);
  let returned: unknown;
  for (let offer = await iteration.nextOffer(); offer; offer = await iteration.nextOffer()) {
    const { source } = offer;
    let step: Result | undefined = source.cancelled ? undefined : offer.step;
    try {
      while (step && !step.done) step = await source.pull(yield step.value);
    } finally {
      if (step && !step.done) await iteration.leave(source);
    }
    returned = step?.value;
  }
  return returned;
}
