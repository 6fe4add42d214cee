// Prints the milliseconds to define and boot 100 providers of 10 methods. Usage: node measure.js plain|guarded
import { bootContext, classWith } from '../harness/nest-app.js';
import { resilienceModule, threePolicies } from '../harness/seawall.js';

const guarded = process.argv[2] === 'guarded';
const method = (_, i) => [`method${i}`, { fn: async (id) => id, decorators: guarded ? threePolicies() : [] }];

const start = performance.now();
const providers = Array.from({ length: 100 }, () => classWith(Object.fromEntries(Array.from({ length: 10 }, method))));
await bootContext({ imports: guarded ? [resilienceModule()] : [], providers });
console.log(performance.now() - start);
