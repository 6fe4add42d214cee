import { expect, it } from '@jest/globals';
import { standardOutages } from 'nestjs-seawall/simulate';
import { PATTERN_KEYS } from '../../packages/core/index.js';
import { worstFinding } from '../../packages/simulate/rehearsal/worst-finding.js';

const outage = standardOutages().find(({ name }) => name === 'down');
const good = { served: 1, load: 1 };
const stack = ['retry', 'circuitBreaker'].map((pattern) => ({ pattern, name: 'pay', given: {} }));

/** `outcomeWith` gets the options that a trial has changed. */
const findingFor = (yours, outcomeWith = () => yours) =>
  worstFinding([{ outage, yours, unprotected: good, adaptive: good }], stack, PATTERN_KEYS, async (changed) =>
    outcomeWith(Object.assign({}, ...changed.map(({ given }) => given))),
  );
const blamed = ({ proof }) => proof?.remedies.map(({ option }) => option);

it('finds nothing in differences that are within the noise', async () => {
  expect(await findingFor({ served: 0.98, load: 1.3 })).toBeUndefined();
});

it('blames no option unless changing it helped', async () => {
  expect(await findingFor({ served: 0.2, load: 1 })).toMatchObject({ kind: 'served', proof: undefined });
});

it('blames two options when it takes both', async () => {
  const outcomeWith = (changed) => ({
    served: 0.2 + (changed.waitDurationInOpenState ? 0.5 : 0) + (changed.maxAttempts ? 0.3 : 0),
    load: 1,
  });
  const finding = await findingFor({ served: 0.2, load: 1 }, outcomeWith);
  expect(blamed(finding)).toEqual(['waitDurationInOpenState', 'maxAttempts']);
});

it('does not take turning callers away for a cure of too much load', async () => {
  const outcomeWith = (changed) => (changed.maxAttempts ? { served: 0, load: 0 } : good);
  expect(blamed(await findingFor({ served: 1, load: 3 }, outcomeWith))).toEqual(['waitDurationInOpenState']);
});

it('counts a run that had to be stopped as too much load', async () => {
  const finding = await findingFor(undefined, (changed) => (changed.maxAttempts ? good : undefined));
  expect([finding.kind, blamed(finding)]).toEqual(['load', ['maxAttempts']]);
});
