import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { afterEach } from '@jest/globals';
import { Retry } from 'nestjs-seawall/core';
import { applicationEnvironment } from '../support/manual-environment.js';
import { eventsOf } from '../support/watched-calls.js';

const servers = [];

afterEach(() => {
  for (const server of servers.splice(0)) server.close().closeAllConnections();
});

/**
 * A server that reads each request whole and gives the answers in turn, repeating the last. An answer is a
 * status, or a function of the response.
 */
export async function answering(...answers) {
  const received = [];
  const server = createServer(async (request, response) => {
    const answer = answers[Math.min(server.arrivals++, answers.length - 1)];
    const body = await buffer(request).catch(() => undefined);
    received.push({ method: request.method, headers: request.headers, body: body?.toString(), response });
    if (typeof answer === 'function') answer(response);
    else response.writeHead(answer).end(`answer ${received.length}`);
  }).listen(0, '127.0.0.1');
  server.arrivals = 0;
  servers.push(server);
  await once(server, 'listening');
  return { server, received, url: `http://127.0.0.1:${server.address().port}/` };
}

/** An answer whose body never ends, so that only the client can close its connection. */
export const endless = (status) => (response) => response.writeHead(status).write('x'.repeat(20_000));

export const closed = ({ response }) => response.destroyed || once(response, 'close');

/** An address where nothing listens. */
export async function refusingUrl() {
  const { server, url } = await answering();
  await once(server.close(), 'close');
  return url;
}

/** A retry that does not wait, with its events and warnings. */
export function quickRetry(options = {}) {
  const environment = applicationEnvironment({ skipsWaits: true });
  const retry = new Retry('r', options, environment);
  return { retry, events: eventsOf(retry), warnings: environment.warnings };
}
