// Times one case in bursts, for report.js. Usage: node measure.js <case>
import assert from 'node:assert/strict';
import { oneAfterAnother } from '../harness/time-calls.js';
import { takeTurns } from '../harness/turns.js';
import { cases } from './cases.js';

const call = await cases[process.argv[2]]();
assert.equal(await call(7), 7);
takeTurns(oneAfterAnother(call, 600));
