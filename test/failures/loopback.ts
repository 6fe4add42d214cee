import { once } from 'node:events';
import { createServer, type AddressInfo, type Server, type Socket } from 'node:net';
import { afterEach } from '@jest/globals';

export const HOST = '127.0.0.1';

/** Gives a function that starts a server on loopback and returns its port. Each ends with its test. */
export function useLoopback() {
  const closers: (() => void)[] = [];
  afterEach(() => closers.splice(0).forEach((close) => close()));
  return async (server: Server): Promise<number> => {
    server.on('connection', (socket: Socket) => {
      socket.on('error', () => undefined);
      closers.push(() => socket.destroy());
    });
    closers.push(() => server.close());
    await once(server.listen(0, HOST), 'listening');
    return (server.address() as AddressInfo).port;
  };
}

/** A port that was ours a moment ago, and on which nothing listens now. */
export async function closedPort(): Promise<number> {
  const server = createServer().listen(0, HOST);
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}
