// The built package, as users get it.
import { CircuitBreaker, ResilienceModule, Retryable, TimeLimiter } from '../../dist/esm/nestjs/public.js';
import { bootContext, classWith } from './nest-app.js';

export * from '../../dist/esm/nestjs/public.js';

export const threePolicies = () => [
  Retryable({ waitDuration: 0 }),
  CircuitBreaker(),
  TimeLimiter({ timeoutDuration: '10s' }),
];

export const resilienceModule = () => ResilienceModule.forRoot({ file: [], env: {} });

/** Boots an application with one decorated method, and returns a function that calls it. */
export async function guarded(fn, decorators, signature) {
  const Service = classWith({ call: { fn, decorators, ...signature } });
  const service = (await bootContext({ imports: [resilienceModule()], providers: [Service] })).get(Service);
  return (id) => service.call(id);
}
