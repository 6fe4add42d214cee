// Regenerates the manual's figures from the simulator: docs/images/outage.svg, and the table in docs/simulate.md.
// Usage: npm run build && node scripts/outage-figures.js
import { readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { format, resolveConfig } from 'prettier';
import { Adaptive, Bulkhead, CircuitBreaker, compose, Retry, TimeLimiter } from '../dist/esm/core/public.js';
import { formatShare } from '../dist/modules/simulate/format.js';
import { meetsGoal, simulate, standardOutages, unprotected } from '../dist/esm/simulate/public.js';
import { plot, PLOT, scaleFor } from '../dist/modules/simulate/report/plot.js';

const fixed =
  ({ retry, breaker, bulkhead }) =>
  (environment, deadline) =>
    compose(
      new Retry('a', retry, environment),
      new CircuitBreaker('a', breaker, environment),
      new TimeLimiter('a', { timeoutDuration: deadline }, environment),
      ...(bulkhead ? [new Bulkhead('a', bulkhead, environment)] : []),
    );

const README_SETTINGS = "The README's retry and breaker";
const ADAPTIVE = '`Adaptive`, with `idempotent: true`';

/** docs/simulate.md lists these settings. */
const POLICIES = {
  'No protection': unprotected,
  "Resilience4j's defaults": fixed({ bulkhead: {} }),
  [README_SETTINGS]: fixed({
    retry: { maxAttempts: 4, waitDuration: '200ms' },
    breaker: { slidingWindowSize: 20, waitDurationInOpenState: '10s' },
  }),
  'Careful settings': fixed({
    retry: { waitDuration: '50ms', enableExponentialBackoff: true, jitter: 'full', budget: { ratio: 0.2 } },
    breaker: {
      failureRateThreshold: 80,
      slidingWindowSize: 50,
      waitDurationInOpenState: '1s',
      permittedNumberOfCallsInHalfOpenState: 3,
    },
    bulkhead: { maxConcurrentCalls: 100, maxWaitDuration: '20ms' },
  }),
  [ADAPTIVE]: (environment, deadline) => new Adaptive('a', { deadline, idempotent: true }, environment),
};

const outages = standardOutages();
const scores = {};
for (const [name, protect] of Object.entries(POLICIES)) {
  scores[name] = [];
  for (const outage of outages) scores[name].push(await simulate(outage, protect));
}

function table() {
  const rows = Object.entries(scores).map(([name, all]) => {
    const met = all.filter((each, index) => meetsGoal(each, outages[index].goal)).length;
    const worst = Math.min(...all.map(({ served }) => served));
    const where = outages[all.findIndex(({ served }) => served === worst)].name;
    return `| ${name} | ${met} of ${outages.length} | ${formatShare(worst)} | ${where} |\n`;
  });
  return `| Policy | Goals met | Worst \`served\` | In the outage |\n|-|-|-|-|\n${rows.join('')}`;
}

/** Its colours are of middle lightness, because an image cannot know the background of the page that shows it. */
function figure() {
  const index = outages.findIndex(({ name }) => name === 'loses most workers');
  const panels = [
    ['Fixed settings', scores[README_SETTINGS][index]],
    ['Adaptive', scores[ADAPTIVE][index]],
  ];
  const scale = scaleFor(panels.map(([, { timeline }]) => timeline));
  const title = 'For 30 s the upstream can answer only half of 200 calls a second';
  const drawn = panels.map(
    ([name, { served, timeline }], column) => `<g transform="translate(${column * PLOT.width} 50)">
<text x="44" font-weight="600">${name}: ${formatShare(served)} of possible answers</text>
${plot(timeline, outages[index], scale).text}
</g>`,
  );
  const key = (x, shape, text) =>
    `<g transform="translate(${x} 232)">${shape}<text x="22" y="9" class="tick">${text}</text></g>`;
  const box = (kind) => `<rect class="${kind}" width="16" height="10"/>`;
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${2 * PLOT.width} 252" width="850" height="315" role="img">
<title>${title}</title>
<style>
text { fill: #747d89; font-family: system-ui, sans-serif; font-size: 12px; }
.title { font-size: 15px; font-weight: 600; }
.tick { font-size: 11px; }
.grid { stroke: #8884; }
.trouble { fill: #e8a31c26; }
.asked { fill: #88909c66; }
.answered { fill: #2a9d94; }
.sent { fill: none; stroke: #e2611b; stroke-width: 1.5; stroke-linejoin: round; }
</style>
<text x="44" y="20" class="title">${title}</text>
${drawn.join('\n')}
${key(44, box('answered'), 'Calls answered in time')}
${key(220, box('asked'), 'Failed or late')}
${key(345, '<path class="sent" d="M0 5H16"/>', 'Attempts sent')}
${key(475, box('trouble'), 'The trouble')}
</svg>
`;
}

const inDocs = (path) => fileURLToPath(new URL(`../docs/${path}`, import.meta.url));
const page = inDocs('simulate.md');
const before = readFileSync(page, 'utf8');
const oldTable = /^\| Policy .*\n(\|.*\n)+/m;
if (!oldTable.test(before)) throw new Error('docs/simulate.md has no table that begins with "| Policy".');
const after = await format(before.replace(oldTable, table()), { ...(await resolveConfig(page)), filepath: page });
writeFileSync(page, after);
writeFileSync(inDocs('images/outage.svg'), figure());
console.log(oldTable.exec(after)[0]);
