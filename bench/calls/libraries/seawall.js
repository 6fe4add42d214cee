import { lastValueFrom, Observable } from 'rxjs';
import { CircuitBreaker, guarded, Retryable, Signal, threePolicies } from '../../harness/seawall.js';

const signalParameter = (target, key) => void Signal()(target, key, 1);

export const three = (work) => guarded(work, threePolicies());
export const signal = (work) =>
  guarded(work, [...threePolicies(), signalParameter], { parameters: [Number, AbortSignal] });
export const retry = (work) => guarded(work, [Retryable({ waitDuration: 0 })]);
export const breaker = (work) => guarded(work, [CircuitBreaker()]);

export async function observable(work) {
  const call = await guarded(work, threePolicies(), { returns: Observable });
  return (id) => lastValueFrom(call(id));
}
