import { inspect } from 'node:util';
import { describe, expect, it } from '@jest/globals';
import { ensureOk, failureOf, HttpStatusError } from 'nestjs-seawall';
import { rejectionOf } from '../support/watched-calls.js';
import { answering, closed, endless } from './loopback.js';

describe('ensureOk', () => {
  it('gives a good response back unread, also from its promise', async () => {
    const { url } = await answering(200);
    const response = await fetch(url);
    expect(await ensureOk(response)).toBe(response);
    expect(await response.text()).toBe('answer 1');
    expect(await (await ensureOk(fetch(url))).text()).toBe('answer 2');
  });

  it('throws an error with the status, the headers and the body, which is read as the status says', async () => {
    const { url } = await answering((response) => response.writeHead(503, { 'Retry-After': '2' }).end('busy'));
    const error = await rejectionOf(ensureOk(await fetch(url)));
    expect(error).toBeInstanceOf(HttpStatusError);
    expect([error.status, error.headers.get('retry-after'), error.body]).toEqual([503, '2', 'busy']);
    expect(failureOf(error)).toEqual({ kind: 'unavailable', status: 503, retryAfterMs: 2000 });
  });

  it('keeps 8 KB of a long body, and closes its connection', async () => {
    const { url, received } = await answering(endless(500));
    expect((await rejectionOf(ensureOk(await fetch(url)))).body).toBe('x'.repeat(8192));
    await closed(received[0]);
  });

  it('leaves out a character that the cap cuts in two', async () => {
    const error = await rejectionOf(ensureOk(new Response('€'.repeat(3000), { status: 500 })));
    expect(error.body).toBe('€'.repeat(2730));
  });

  it.each([
    ['stalls', (response) => response.writeHead(502).write('start')],
    ['is cut off', (response) => response.writeHead(502).write('start', () => response.socket.end())],
  ])('still throws the status when the body %s', async (_, answer) => {
    const { url } = await answering(answer);
    expect((await rejectionOf(ensureOk(await fetch(url)))).status).toBe(502);
  });

  it('takes a response that has no body, or whose body has been read', async () => {
    const read = new Response('gone', { status: 410 });
    await read.text();
    for (const response of [read, new Response(null, { status: 304 })]) {
      expect(await rejectionOf(ensureOk(response))).toMatchObject({ status: response.status, body: '' });
    }
  });

  it('keeps the query, credentials, secret-looking path words and cookies out of the message and of logs', async () => {
    const url =
      'https://me:hunter2@api.test/hooks/AbCdEfGhIjKlMnOpQrStUvWx/send;jsessionid=hunter2?key=hunter2#hunter2';
    const error = await rejectionOf(ensureOk({ status: 404, url, headers: [['set-cookie', 'hunter2']] }));
    expect(error.message).toBe('HTTP 404 Not Found from https://api.test/hooks/…/send');
    expect(inspect(error) + JSON.stringify(error)).not.toContain('hunter2');
  });

  it('says what it takes when it is given something else', async () => {
    await expect(ensureOk('http://localhost/')).rejects.toThrow('ensureOk() takes the response of a fetch');
  });
});
