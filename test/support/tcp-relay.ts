import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { HOST } from '../../scripts/redis-server.js';

/** Stands between clients and a server on loopback, and can spoil their connections. */
export async function startRelay(targetPort: number) {
  const sockets = new Set();
  let [cut, delayMs, losing] = [false, 0, undefined];
  const hangUp = () => sockets.forEach((socket) => socket.destroy());

  /** Keeps the order of the bytes, however the delay changes. */
  function forward(from, to, passes) {
    let line = Promise.resolve();
    const later = (action) => {
      const due = delayMs && sleep(delayMs);
      line = line.then(() => due).then(action);
    };
    sockets.add(from.setNoDelay());
    from.on('data', (bytes) => passes(bytes) && later(() => to.write(bytes)));
    from.on('error', () => undefined).on('close', () => (sockets.delete(from), later(() => to.destroy())));
  }

  const server = createServer((client) => {
    if (cut) return client.destroy();
    const upstream = connect(relay.targetPort, HOST);
    let doomed;
    forward(client, upstream, (bytes) => {
      if (losing?.after.test(bytes.toString())) [doomed, losing] = [losing, undefined];
      return true;
    });
    forward(upstream, client, () => {
      if (!doomed) return true;
      client.destroy();
      doomed.lost();
      return false;
    });
  }).listen(0, HOST);
  await once(server, 'listening');

  const relay = {
    port: server.address().port,
    /** Where new connections go, as with a name in DNS. */
    targetPort,
    /** Ends every connection, and refuses new ones. */
    cut() {
      cut = true;
      hangUp();
    },
    delay: (ms) => void (delayMs = ms),
    /** Lets the next request that matches through, and ends its connection in place of the next reply. */
    loseReply: (after = /./) => new Promise((lost) => (losing = { after, lost })),
    mend: () => void ([cut, delayMs, losing] = [false, 0, undefined]),
    stop() {
      hangUp();
      return once(server.close(), 'close');
    },
  };
  return relay;
}
