// Throwaway servers on loopback, from the launchers of the tests.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { tsImport } from 'tsx/esm/api';

const { Postgres } = await tsImport('../../test/servers/postgres.ts', import.meta.url);
const { freePort, HOST, ServerProcess } = await tsImport('../../test/servers/server-process.ts', import.meta.url);
export const { pathOf } = await tsImport('../../test/support/system-package.ts', import.meta.url);

export async function withPostgres(use) {
  const server = await Postgres.start();
  try {
    return await use(server.url);
  } finally {
    await server.stop();
  }
}

/** The header X-Tenant is the key of the limit, and a request without it has none. */
const nginxConfig = (port, { rate, burst, retryAfter }) => `
  daemon off;
  master_process off;
  pid nginx.pid;
  error_log stderr crit;
  events { worker_connections 1000; }
  http {
    access_log off;
    ${['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((use) => `${use}_temp_path ${use};`).join(' ')}
    limit_req_zone $http_x_tenant zone=tenants:1m rate=${rate};
    limit_req_status 429;
    map $status $retry_after { 429 ${retryAfter}; }
    server {
      listen ${HOST}:${port};
      add_header Retry-After $retry_after always;
      location / {
        limit_req zone=tenants ${burst ? `burst=${burst} nodelay` : ''};
        empty_gif;
      }
    }
  }`;

/** `limit` has the `rate` and `burst` of `limit_req`, and the `retryAfter` of its 429s. */
export async function withNginx(limit, use) {
  const port = await freePort();
  const url = `http://${HOST}:${port}/`;
  const folder = mkdtempSync(join(tmpdir(), 'seawall-nginx-'));
  let server;
  try {
    writeFileSync(join(folder, 'nginx.conf'), nginxConfig(port, limit));
    server = new ServerProcess(pathOf('nginx'), ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr'], 'KILL');
    await server.answers(async () => (await fetch(url)).arrayBuffer());
    return await use(url);
  } finally {
    await server?.stop();
    rmSync(folder, { recursive: true, force: true });
  }
}
