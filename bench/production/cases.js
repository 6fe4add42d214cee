import assert from 'node:assert/strict';
import { runInThisContext } from 'node:vm';
import * as opossum from '../calls/libraries/opossum.js';
import { bootContext, classWith } from '../harness/nest-app.js';
import { Adaptive, Hedge, resilienceModule, threePolicies } from '../harness/seawall.js';

/** Each class has a function, a shape and policies of its own, as those of a real application do. */
async function services(count, decorators, imports = []) {
  const providers = Array.from({ length: count }, (_, i) => {
    const fn = runInThisContext(`async (id) => id // ${i}`);
    const Service = classWith({ call: { fn, decorators: decorators() } });
    return Object.defineProperty(Service, 'name', { value: `Service${i}` });
  });
  const app = await bootContext({ imports: [resilienceModule(), ...imports], providers });
  const all = providers.map((Service) => app.get(Service));
  return (id) => all[id % count].call(id);
}

async function watched() {
  const { ResilienceActuatorModule } = await import('../../dist/esm/actuator/public.js');
  const { register } = await import('prom-client');
  const actuator = ResilienceActuatorModule.forRoot({ public: true, prometheus: { registry: register } });
  const call = await services(1, threePolicies, [actuator]);
  await call(0);
  assert.match(await register.metrics(), /resilience4j_circuitbreaker_calls_seconds_count\{.*"successful".*\} 1/);
  return call;
}

/** Each makes a function that returns its argument through some policies. */
export const cases = {
  one: () => services(1, threePolicies),
  thirty: () => services(30, threePolicies),
  watched,
  adaptive: () => services(1, () => [Adaptive({ deadline: '10s', idempotent: true })]),
  hedge: () => services(1, () => [Hedge()]),
  opossum: () => opossum.three(async (id) => id),
};
