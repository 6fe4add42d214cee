// An upstream with a pool of workers behind one queue, in a process of its own. Like most servers, it finishes
// work whose caller has gone. Its parent sets `workers`; with none it resets every connection.
import { createServer } from 'node:http';

const workMs = Number(process.argv[2]);
const queue = [];
/** When each worker is next free, so that late timers cost the pool no capacity. */
let freeAt = [];
let requests = 0;

function serve() {
  const now = performance.now();
  for (let worker; queue.length > 0 && (worker = freeAt.findIndex((at) => at <= now)) >= 0;) {
    const { response, arrivedAt } = queue.shift();
    freeAt[worker] = Math.max(freeAt[worker], arrivedAt) + workMs * (0.7 + 0.6 * Math.random());
    setTimeout(() => response.end('live'), freeAt[worker] - now);
  }
}

const server = createServer((request, response) => {
  requests++;
  if (freeAt.length === 0) return request.socket.resetAndDestroy();
  queue.push({ response, arrivedAt: performance.now() });
  serve();
}).listen({ port: 0, host: '127.0.0.1', backlog: 4096 }, () => process.send(server.address().port));
server.keepAliveTimeout = 120_000;
setInterval(serve, 1);

process.on('message', ({ workers }) => {
  freeAt = Array(workers).fill(performance.now());
  if (workers === 0) for (const { response } of queue.splice(0)) response.destroy();
  process.send(requests);
});
process.on('disconnect', () => process.exit());
