// Prints the nanoseconds that one call takes. Usage: node measure.js <library> <scenario>
import { oneAfterAnother, timeCalls } from '../harness/time-calls.js';
import { scenarios } from './scenarios.js';

const [library, name] = process.argv.slice(2);
const { setUp = name, work, check, batch = oneAfterAnother } = scenarios[name];

const call = await (await import(`./libraries/${library}.js`))[setUp](work);
await check(call);
console.log(await timeCalls(batch(call)));
process.exit();
