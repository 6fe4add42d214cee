import { describeValue } from '../errors/text.js';
import { KeyedPolicy } from '../policy/keyed-policy.js';
import { Retry } from '../retry/retry.js';
import type { Stage, Step } from '../call/stage.js';
import type { CustomPolicy, Policy } from '../call/contract.js';
import { Executor } from '../call/executor.js';
import { followSignal, isAbortSignal } from '../call/follow-signal.js';
import { pipelineOf } from '../call/pipeline.js';
import { CallFrame } from '../call/call-frame.js';

/** A user's policy may run its function many times, even side by side, so each run has a frame of its own. */
function stageOf(policy: CustomPolicy): Stage {
  return {
    async run(frame, next) {
      const runs = new Set<CallFrame>();
      const own = frame.fork();
      own.teardown = () => runs.forEach((run) => run.cancel(own.reason, own.cancellation));
      const runInner = (context?: { readonly signal?: AbortSignal | undefined }): Promise<unknown> => {
        if (own.cancelled) return Promise.reject(own.reason);
        const run = new CallFrame(frame.call, true, own);
        const signal = context?.signal;
        const unfollow = isAbortSignal(signal) ? followSignal(signal, run) : undefined;
        runs.add(run);
        return next(run).finally(() => {
          runs.delete(run);
          unfollow?.();
        });
      };
      const options = {
        get signal() {
          return own.signal;
        },
      };
      return own.race(Promise.resolve(policy.execute(runInner, options)));
    },
  };
}

/** A policy warns once, also where it is composed anew for each message. */
const warnedOfKey = new WeakSet<KeyedPolicy>();

class Composition extends Executor {
  /** A composition may itself be a layer in several others. */
  private readonly pipelines = new WeakMap<Step, Step>();

  /** The policies in it, those of inner compositions included. */
  readonly members: readonly unknown[];
  private readonly retries: readonly Retry[];
  /** The members that a message's id would key as well, until they have been warned of that. */
  private keyed: readonly KeyedPolicy[];

  constructor(
    private readonly stages: readonly Stage[],
    policies: readonly unknown[],
  ) {
    super();
    this.members = policies.flatMap((policy) => (policy instanceof Composition ? policy.members : [policy]));
    this.retries = this.members.filter((member) => member instanceof Retry);
    this.keyed = this.members.filter(
      (member): member is KeyedPolicy => member instanceof KeyedPolicy && member.whole === member,
    );
  }

  run(frame: CallFrame, next: Step): Promise<unknown> {
    if (this.keyed.length > 0 && frame.call.key !== undefined) this.checkKey(frame.call.key);
    let pipeline = this.pipelines.get(next);
    if (!pipeline) this.pipelines.set(next, (pipeline = pipelineOf(this.stages, next)));
    return pipeline(frame);
  }

  /** Left until a call, since only that shows the key's form, and a reload can make a retry stateful. */
  private checkKey(key: unknown): void {
    if (key === null || Array.isArray(key)) return;
    // Reading `config` would call the user's option functions.
    const retry = this.retries.find((each) => each['settings'].latest.stateful);
    if (!retry) return;
    for (const policy of this.keyed.filter((each) => !warnedOfKey.has(each))) {
      warnedOfKey.add(policy);
      policy.logger.warn(
        `${policy.label} is composed with the stateful ${retry.label}, so it takes each message's id as a key of its ` +
          'own: every message gets fresh state, and none is held back by what others did. Give the id as a list, ' +
          '{ key: [id] }, which only the retry reads.',
      );
    }
    this.keyed = [];
  }
}

/** Nests policies, outermost first, into one. */
export function compose(...policies: readonly (Policy | CustomPolicy)[]): Policy {
  const stages = policies.map((policy, index) => {
    if (policy instanceof Executor) return policy.asStage();
    if (typeof (policy as Partial<CustomPolicy> | undefined)?.execute === 'function') return stageOf(policy);
    throw new TypeError(
      `compose() takes objects with execute(), but argument ${index + 1} is ${describeValue(policy)}.`,
    );
  });
  return new Composition(stages, policies);
}
