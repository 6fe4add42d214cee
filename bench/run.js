// Prints the figures of docs/performance.md. Usage: npm run bench -- [--rounds 7] [part …]
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';

const PARTS = ['calls', 'production', 'scaling', 'http', 'startup', 'redis', 'cache', 'hedge'];

const { values, positionals } = parseArgs({
  options: { rounds: { type: 'string', default: '7' } },
  allowPositionals: true,
});
const rounds = Number(values.rounds);
if (!(rounds >= 1) || !positionals.every((part) => PARTS.includes(part))) {
  console.error(`Usage: npm run bench -- [--rounds <count>] [${PARTS.join('|')} …]`);
  process.exit(2);
}

console.log(`Node ${process.versions.node}, ${cpus().length} × ${cpus()[0].model}, ${rounds} rounds`);
for (const part of positionals.length > 0 ? positionals : PARTS)
  await (await import(`./${part}/report.js`)).report(rounds);
