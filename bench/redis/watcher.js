// A replica that makes no calls, and tells its parent when its breaker moves. Arguments: port, prefix.
import { CircuitBreaker, replica } from './replica.js';

const { store, close } = await replica(...process.argv.slice(2));
// Exported to keep it alive: a store holds its breakers weakly.
export const breaker = new CircuitBreaker('bench', { shared: true, slidingWindowSize: 1 }, { store });
// All processes on a machine read the same monotonic clock.
breaker.events.onStateTransition(() => process.send(Number(process.hrtime.bigint()) / 1e6));
process.once('disconnect', close).send(0);
