import { gzipSync } from 'node:zlib';
import { Readable } from 'node:stream';
import fc from 'fast-check';

/** Picks a key of `table`, so that a failing case prints as words. */
const keyIn = (table) => fc.constantFrom(...Object.keys(table));
const mostly = (usual, other) => fc.oneof({ arbitrary: fc.constant(usual), weight: 3 }, other);
const bytesOf = (text) => new TextEncoder().encode(text);

/** Each gives a value, and a way to change it after the call. */
const HEADERS = {
  none: () => [undefined],
  record: (pairs) => [Object.fromEntries(pairs), (record) => (record.Authorization = 'changed')],
  pairs: (pairs) => [pairs, (list) => list.forEach((pair) => (pair[1] = 'changed'))],
  Headers: (pairs, kit) => [new kit.Headers(pairs), (headers) => headers.set('authorization', 'changed')],
  Map: (pairs) => [new Map(pairs), (map) => map.clear()],
  iterator: (pairs) => [pairs.values()],
  'list values': () => [{ accept: ['a', 'b'] }, ({ accept }) => accept.push('changed')],
  invalid: () => [{ 'x-name': 'line\nbreak' }],
};

const BODIES = {
  none: () => [undefined],
  null: () => [null],
  text: (text) => [text],
  Buffer: (text) => [Buffer.from(text), (buffer) => buffer.fill(33)],
  'part of an array': (text) => [bytesOf(`..${text}..`).subarray(2, -2), (view) => view.fill(33)],
  DataView: (text) => [new DataView(bytesOf(text).buffer), (view) => new Uint8Array(view.buffer).fill(33)],
  ArrayBuffer: (text) => [bytesOf(text).buffer, (buffer) => new Uint8Array(buffer).fill(33)],
  Blob: (text) => [new Blob([text], { type: 'text/csv' })],
  URLSearchParams: (text) => [new URLSearchParams({ text }), (query) => query.set('text', 'changed')],
  FormData(text, kit) {
    const form = new kit.FormData();
    form.append('text', text);
    form.append('file', new Blob([text], { type: 'text/csv' }), 'a.csv');
    return [form, () => form.set('text', 'changed')];
  },
  list: (text) => [[text], (list) => list.push('changed')],
  object: (text) => [{ text }],
  'web stream': (text) => [new Blob([text]).stream()],
  'Node stream': (text) => [Readable.from([Buffer.from(`(${text}`), Buffer.from(')')])],
};

export const isStreamed = ({ body }) => body.endsWith('stream');

const FORMS = {
  'text, options': (url, init) => [url.href, init],
  'URL, options': (url, init) => [url, init],
  'object with a text, options': (url, init) => [{ toString: () => url.href }, init],
  'URL, inherited options': (url, init) => [url, Object.create(init)],
  Request: (url, init, kit) => [new kit.Request(url, init)],
  'Request, no options': (url, init, kit) => [new kit.Request(url, init), {}],
  'Request, other headers': (url, init, kit) => [new kit.Request(url, init), { headers: { 'x-other': 'yes' } }],
  'Request, no signal': (url, init, kit) => [new kit.Request(url, init), { signal: null }],
  'Request, options': (url, init, kit) => [new kit.Request(url, { method: 'PUT', body: 'replaced' }), init],
  'URL, Request': (url, init, kit) => [url, new kit.Request('http://127.0.0.1:1/unused', init)],
};

/** The arguments for a case, and a function that changes all of them that can be changed. `kit` has the classes. */
export function argumentsOf(given, base, signal, kit) {
  const url = new URL(`/${given.redirects.join('/')}?answer=${given.answer}&status=${given.status}`, base);
  const pairs = [['Authorization', 'Bearer 1'], ...(given.keyed ? [['Idempotency-Key', 'k']] : [])];
  const [headers, changeHeaders] = HEADERS[given.headers](pairs, kit);
  const [body, changeBody] = BODIES[given.body](given.text, kit);
  const init = { method: given.method, headers, body, signal, redirect: given.redirect, duplex: 'half' };
  if (given.referrer) Object.assign(init, { referrer: `${base}from/here`, referrerPolicy: 'unsafe-url' });
  const args = FORMS[given.form](url, init, kit);
  const change = () => {
    url.pathname = '/changed';
    changeHeaders?.(headers);
    changeBody?.(body);
    Object.assign(init, { method: 'PATCH', body: 'changed', redirect: 'error' });
    for (const each of args) if (each instanceof kit.Request) each.headers.set('authorization', 'changed');
  };
  return { args, change };
}

const LARGE = Buffer.from(Array.from({ length: 150_000 }, (_, i) => 32 + (i % 91)));

/** `release` lets an answer go on once the caller has its headers. */
export const ANSWERS = {
  json: (response) => response.setHeader('content-type', 'application/json').end('{"a":"é"}'),
  form: (response) => response.setHeader('content-type', 'application/x-www-form-urlencoded').end('a=1&b=2'),
  empty: (response) => response.end(),
  large: (response) => response.end(LARGE),
  gzip: (response) => response.setHeader('content-encoding', 'gzip').end(gzipSync(LARGE)),
  late: (response, release) => (response.write('first'), release.then(() => response.end('last'))),
  cut: (response, release) => (response.write('first'), release.then(() => response.destroy())),
  dropped: (response) => response.destroy(),
};

async function drain(read) {
  const chunks = [];
  for (let next = await read(); !next.done; next = await read()) chunks.push(next.value);
  return Buffer.concat(chunks).toString();
}

export const READS = {
  text: (response) => response.text(),
  json: (response) => response.json(),
  arrayBuffer: async (response) => Buffer.from(await response.arrayBuffer()).toString(),
  blob: (response) => response.blob().then(async (blob) => [blob.type, await blob.text()]),
  formData: async (response) => [...(await response.formData())],
  twice: async (response) => [await response.text(), await response.text()],
  reader: (response) => ((reader) => drain(() => reader.read()))(response.body.getReader()),
  'own buffer': (response) =>
    ((reader) => drain(() => reader.read(new Uint8Array(5000))))(response.body.getReader({ mode: 'byob' })),
  'passed on': (response) => new Response(response.body, response).text(),
  // Whether it can be cancelled after an abort depends on how much of it had come.
  cancel: (response) => response.body.cancel().catch(() => undefined),
  'clone when used': (response) => response.text().then(() => factsOf(response.clone())),
  'change headers': (response) => response.headers.set('a', 'b'),
  async clones(response) {
    const all = [response, response.clone().clone()];
    return [factsOf(all[1]), await Promise.all(all.map((each) => each.text()))];
  },
};

export function factsOf(response) {
  const { status, statusText, ok, url, redirected, type, bodyUsed, body, constructor } = response;
  const headers = [...response.headers];
  return { status, statusText, ok, url, redirected, type, bodyUsed, locked: body?.locked, headers, constructor };
}

/** The control is itself at fault when it sends these on: it fails on bytes, and reads a form anew. */
const survivesRedirect = (body) => !/Buffer|array|DataView|FormData/.test(body);

const withBody = fc.record({ method: fc.constantFrom('POST', 'put', 'PATCH', 'DELETE'), body: keyIn(BODIES) });
const withoutBody = fc.record({
  method: fc.constantFrom(undefined, 'GET', 'head', 'OPTIONS', 'DELETE', 'CONNECT'),
  body: mostly('none', fc.constantFrom('none', 'null', 'text')),
});

export const requests = fc
  .tuple(
    fc.oneof(withBody, withBody, withoutBody),
    fc.record({
      form: keyIn(FORMS),
      headers: keyIn(HEADERS),
      keyed: fc.boolean(),
      referrer: fc.boolean(),
      text: fc.string({ unit: 'grapheme', maxLength: 20 }),
      changed: fc.boolean(),
      redirects: mostly([], fc.array(fc.constantFrom(301, 302, 303, 307, 308), { minLength: 1, maxLength: 2 })),
      redirect: mostly(undefined, fc.constantFrom('follow', 'manual', 'error')),
      status: mostly(200, fc.constantFrom(201, 204, 300, 304, 404, 429, 503, 799)),
      answer: keyIn(ANSWERS),
      abort: mostly('no signal', fc.constantFrom('never', 'before the call', 'at the server', 'after the headers')),
      read: keyIn(READS),
    }),
  )
  .map(([first, second]) => ({ ...first, ...second }))
  .filter(({ form, abort }) => form !== 'Request, no signal' || abort !== 'at the server')
  .filter(({ body, redirects }) => survivesRedirect(body) || redirects.length === 0 || redirects[0] === 303);
