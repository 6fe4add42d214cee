// Real servers that are healthy, or nearly so. There Adaptive must get as many answers as a time limit alone.
import pg from 'pg';
import { Adaptive, TimeLimiter } from '../../dist/esm/core/public.js';
import { ensureOk } from '../../dist/esm/http/public.js';
import { randomStream } from '../../dist/modules/simulate/engine/random.js';
import { printTable } from '../harness/table.js';
import { withNginx, withPostgres } from './servers.js';
import { visits } from './visits.js';

/** The control comes first. */
const POLICIES = {
  'A time limit alone': (timeoutDuration) => new TimeLimiter('t', { timeoutDuration }),
  Adaptive: (deadline) => new Adaptive('a', { deadline }),
  'Adaptive, idempotent': (deadline) => new Adaptive('a', { deadline, idempotent: true }),
};

/** The share of its answers by which the control may differ from one run to the next. */
const NOISE = 0.03;

async function queries(policy, url) {
  // The server ends while the last connections are closing.
  const pool = new pg.Pool({ connectionString: url, max: 5 }).on('error', () => undefined);
  const query = () => policy.execute(() => pool.query('SELECT pg_sleep(0.04)'));
  const outcomes = [];
  const work = async () => {
    while (outcomes.length < 600) {
      outcomes.push(query().catch(() => undefined));
      await outcomes.at(-1);
    }
  };
  await Promise.all(Array.from({ length: 50 }, work));
  await pool.end();
  return outcomes;
}

/** Every policy meets the same visitors at the same moments, for 10 s. */
async function requests(policy, url, rate, headersOf) {
  const get = async (headers, signal) => (await ensureOk(await fetch(url, { headers, signal }))).arrayBuffer();
  const call = (index) => policy.execute(({ signal }) => get(headersOf(index), signal));
  return Promise.all(await visits(call, rate, 10, randomStream(1, 0)));
}

const TENANT = { 'x-tenant': 'busy' };

/** `play` gives each call's answer, or undefined. The control should get about `expected` answers. */
export const trials = {
  pool: {
    title: '50 workers, 600 queries of 40 ms, PostgreSQL with a pool of 5',
    program: 'postgres',
    deadline: '5s',
    expected: 600,
    play: (policy) => withPostgres((url) => queries(policy, url)),
  },
  tenant: {
    title: 'nginx throttles one tenant, 2% of 50 calls a second, with Retry-After: 5',
    program: 'nginx',
    deadline: '1s',
    expected: 490,
    play: (policy) =>
      withNginx({ rate: '1r/m', retryAfter: 5 }, (url) =>
        requests(policy, url, 50, (index) => (index % 50 === 25 ? TENANT : {})),
      ),
  },
  quota: {
    title: 'nginx allows 40 of 100 calls a second, in bursts of 5, with Retry-After: 1',
    program: 'nginx',
    deadline: '1s',
    expected: 400,
    play: (policy) =>
      withNginx({ rate: '40r/s', burst: 5, retryAfter: 1 }, (url) => requests(policy, url, 100, () => TENANT)),
  },
};

/** False if Adaptive falls behind the control by more than noise, or if the control shows that the trial went wrong. */
export async function playTrials(names) {
  const rows = [];
  for (const name of names) {
    const { title, deadline, expected, play } = trials[name];
    const answers = [];
    let calls;
    for (const [policy, make] of Object.entries(POLICIES)) {
      console.error(`${name}: ${policy}`);
      const outcomes = await Promise.all(await play(make(deadline)));
      calls = outcomes.length;
      answers.push(outcomes.filter(Boolean).length);
    }
    rows.push([`${title}, deadline ${deadline}`, calls, ...answers, verdictOf(answers, expected)]);
  }
  printTable('Answers from real servers', ['Trial', 'Calls', ...Object.keys(POLICIES), 'Verdict'], rows);
  return rows.every((row) => row.at(-1) === 'holds');
}

function verdictOf([control, ...others], expected) {
  if (Math.abs(control / expected - 1) > 0.25) return `void: the control should get about ${expected}`;
  return others.every((answers) => answers >= (1 - NOISE) * control) ? 'holds' : 'behind';
}
