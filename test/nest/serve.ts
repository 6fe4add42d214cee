import { createServer } from 'node:http';
import { closedAfterTest, compile } from '../support/boot.js';

/** Boots an HTTP application on loopback. `prepare` gets it before it listens. */
export async function serve(metadata, { options = {}, adapter = undefined, prepare = (_app) => undefined } = {}) {
  const { app: module, clock, logs } = await compile(metadata, options);
  const app = closedAfterTest(adapter ? module.createNestApplication(adapter) : module.createNestApplication());
  await prepare(app);
  await app.listen(0, '127.0.0.1');
  const url = await app.getUrl();
  const get = async (path, init = undefined) => {
    const response = await fetch(url + path, init);
    const text = await response.text();
    const isJson = response.headers.get('content-type')?.includes('json');
    return { status: response.status, headers: response.headers, body: isJson ? JSON.parse(text) : text };
  };
  return { app, clock, logs, url, get };
}

/** A plain server on loopback, for the application to call. Gives its address. */
export async function upstream(handle) {
  const server = createServer(handle);
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  closedAfterTest({ close: () => new Promise((resolve) => server.close(resolve).closeAllConnections()) });
  return `http://127.0.0.1:${server.address().port}`;
}
