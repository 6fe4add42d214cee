// Prints the Redis figures of docs/performance.md. Usage: npm run bench:redis -- [rounds]
import { report } from './report.js';

await report(Number(process.argv[2] ?? 5));
