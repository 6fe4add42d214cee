import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, it } from '@jest/globals';
import { PATTERN_KEYS, patterns } from '../../packages/core/index.js';
import { messagesOf, serve } from './serve.js';

const actuator = new URL('../../packages/actuator/', import.meta.url);

describe.each(PATTERN_KEYS)('the telemetry of %s', (key) => {
  const { pattern, telemetry } = patterns[key];

  it('gives it an events route and meters, and has every figure that its card draws', async () => {
    const { get, request } = await serve({ config: { [key]: { instances: { pay: {} } } } });
    const [{ counts, levels }] = (await messagesOf(await request('dashboard/feed')).next()).value.data.instances;
    const drawn = (telemetry.lines ?? []).flatMap(({ level, threshold }) => [level, threshold?.[0] ?? level]);

    expect(await get(`${key.toLowerCase()}events/pay`)).toEqual({ [`${key}Events`]: [] });
    expect((await get('metrics')).names.join()).toContain(`resilience4j.${key.toLowerCase()}.`);
    expect(Object.keys(counts)).toEqual(expect.arrayContaining(Object.keys(telemetry.series)));
    expect(drawn.filter((level) => typeof levels[level] !== 'number')).toEqual([]);
    expect(levels.state in (telemetry.states ?? {})).toBe('states' in telemetry);
  });

  it('has health just if the options for it are there, and states just if it has transitions', () => {
    expect('health' in telemetry).toBe('registerHealthIndicator' in pattern.options);
    expect('states' in telemetry).toBe(Object.values(telemetry.events).includes('transition'));
  });
});

it("the actuator's code names no pattern but the breaker, which has routes of its own", () => {
  const naming = new RegExp(`\\b(${PATTERN_KEYS.filter((key) => key !== 'circuitBreaker').join('|')})(?!-)`, 'i');
  const files = readdirSync(actuator, { recursive: true }).filter((path) => /(?<!\.spec)\.ts$/.test(path));

  expect(files.length).toBeGreaterThan(20);
  expect(files.filter((path) => naming.test(readFileSync(new URL(path, actuator), 'utf8')))).toEqual([]);
});
