import {
  Cache,
  describeValue,
  KeyedPolicy,
  Retry,
  type Stage,
  type NamedPolicy,
  type RetryListener,
  type CallFrame,
} from '../../core/index.js';
import { callerPositions } from '../model/signature.js';
import { cacheStage } from './cache-stage.js';
import type { Usage } from './declarations.js';

/** Without a `key`, a message is known by its method and arguments. An object may differ between deliveries. */
function keyFromArguments({ method: { member } }: Usage, args: readonly unknown[]): string {
  const values = callerPositions(member.signature).map((position) => args[position]);
  const culprit = values.find((value) => value === Object(value));
  if (culprit !== undefined) {
    throw new TypeError(
      `${member.label} is stateful and was given ${describeValue(culprit)}; add a key, as in key: (job: Job) => job.id.`,
    );
  }
  return JSON.stringify([member.label, ...values.map(String)]);
}

/** The layer that a decorator adds to its method: its instance, with what belongs to that method alone. */
export function stageOf(usage: Usage, policy: NamedPolicy, listeners: () => readonly RetryListener[]): Stage {
  if (policy instanceof Cache) return cacheStage(usage, policy);
  const key = usage.use.key as ((...args: unknown[]) => unknown) | undefined;
  const keyOf = ({ call }: CallFrame): unknown =>
    key ? Reflect.apply(key, call.self, call.args) : keyFromArguments(usage, call.args);
  if (policy instanceof Retry) return policy.stageWith({ listeners: listeners(), keyOf });
  return key && policy instanceof KeyedPolicy ? policy.keyedStage(keyOf) : policy;
}
