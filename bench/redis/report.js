import { RedisServer } from '../../scripts/redis-server.js';
import { median } from '../harness/rounds.js';
import { printTable, whole } from '../harness/table.js';
import { commandsPerCall, POLICIES } from './commands.js';
import { propagationTimes } from './propagation.js';
import { UNREACHED_LIMIT } from './replica.js';
import { throughputs } from './throughput.js';

/** A token bucket takes no spare permits, and nor does a key that is called rarely: those rows show a whole round trip. */
const UNREACHED_BUCKET = { shared: true, burstCapacity: 1e9, replenishRate: 1e6 };

const LOADS = [
  ['One call at a time, one key', 1, 1, UNREACHED_LIMIT],
  ['One call at a time, 1,000 keys', 1, 1000, UNREACHED_LIMIT],
  ['One call at a time, token bucket', 1, 1, UNREACHED_BUCKET],
  ['64 at a time, one key', 64, 1, UNREACHED_LIMIT],
  ['64 at a time, 1,000 keys', 64, 1000, UNREACHED_LIMIT],
];

async function reportCommands(server) {
  const rows = [];
  for (const title of Object.keys(POLICIES)) {
    const counts = [await commandsPerCall(server, title, 1), await commandsPerCall(server, title, 64)];
    rows.push([title, ...counts.map((count) => count.toPrecision(2))]);
  }
  printTable('Redis commands per call of 1 ms', ['Shared instance', 'One call at a time', '64 at a time'], rows);
}

async function reportPropagation(server, rounds) {
  const times = await propagationTimes(server, rounds * 10);
  printTable(
    'Until an open breaker is open in three other processes (ms)',
    ['Openings', 'Median', 'Longest'],
    [[times.length, whole(median(times)), whole(Math.max(...times))]],
  );
}

async function reportThroughput(server, rounds) {
  const rows = [];
  for (const [title, concurrency, keyCount, limit] of LOADS) {
    const [ours, theirs] = await throughputs(server, concurrency, keyCount, limit, rounds * 8);
    rows.push([title, whole(ours), whole(theirs), (ours / theirs).toFixed(2)]);
  }
  const header = ['Load', 'nestjs-seawall', 'rate-limiter-flexible', 'Ratio'];
  printTable('Shared rate limiter (calls a second, ioredis on loopback)', header, rows);
}

export async function report(rounds) {
  const server = await RedisServer.start();
  try {
    await reportCommands(server);
    await reportPropagation(server, rounds);
    await reportThroughput(server, rounds);
  } finally {
    await server.stop();
  }
}
