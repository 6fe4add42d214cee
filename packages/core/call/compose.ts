import { describeValue } from '../errors/text.js';
import type { Guard, Step } from './call.js';
import type { CustomPolicy, Policy } from './contract.js';
import { Executor } from './executor.js';
import { followSignal, isAbortSignal } from './follow-signal.js';
import { pipelineOf } from './pipeline.js';
import { Scope } from './scope.js';

/** A user's policy may run its function many times, even side by side, so each run has a scope of its own. */
function guardOf(policy: CustomPolicy): Guard {
  return {
    async run(scope, next) {
      const runs = new Set<Scope>();
      const own = scope.fork();
      own.teardown = () => runs.forEach((run) => run.cancel(own.reason, own.cancellation));
      const runInner = (context?: { readonly signal?: AbortSignal | undefined }): Promise<unknown> => {
        if (own.cancelled) return Promise.reject(own.reason);
        const run = new Scope(scope.call, true, own);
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

class Composition extends Executor {
  /** A composition may itself be a layer in several others. */
  private readonly pipelines = new WeakMap<Step, Step>();

  constructor(private readonly guards: readonly Guard[]) {
    super();
  }

  run(scope: Scope, next: Step): Promise<unknown> {
    let pipeline = this.pipelines.get(next);
    if (!pipeline) this.pipelines.set(next, (pipeline = pipelineOf(this.guards, next)));
    return pipeline(scope);
  }
}

/** Nests policies, outermost first, into one. */
export function compose(...policies: readonly (Policy | CustomPolicy)[]): Policy {
  const guards = policies.map((policy, index) => {
    if (policy instanceof Executor) return policy.asGuard();
    if (typeof (policy as Partial<CustomPolicy> | undefined)?.execute === 'function') return guardOf(policy);
    throw new TypeError(
      `compose() takes objects with execute(), but argument ${index + 1} is ${describeValue(policy)}.`,
    );
  });
  return new Composition(guards);
}
