import { subscribe } from 'node:diagnostics_channel';
import { isObject, propertyOf, wrappedErrors } from '../core/index.js';

/** One request on the wire. A fetch that is redirected makes several. */
interface Hop {
  readonly method: string;
  readonly origin: string | URL;
  readonly path: string;
}

/** Requests that wait for one connection fail with one error. */
let failedHops: WeakMap<object, Hop[]> | undefined;

/** fetch's error does not say which hop failed, but undici, which Node's fetch is built on, announces it. */
export function watchHops(): void {
  if (failedHops) return;
  const failed = (failedHops = new WeakMap<object, Hop[]>());
  subscribe('undici:request:error', (message) => {
    const { request, error } = message as { request: Hop; error: unknown };
    if (!isObject(error)) return;
    // Not the request itself, which would keep its body for as long as anyone keeps the error.
    const { method, origin, path } = request;
    const hops = failed.get(error) ?? [];
    hops.push({ method, origin, path });
    failed.set(error, hops);
  });
}

function namesAnotherServer(error: unknown, { hostname, port, protocol }: URL): boolean {
  const own = { port: Number(port) || (protocol === 'https:' ? 443 : 80), hostname };
  const literal = /^[\d.]+$/.test(hostname) ? { address: hostname } : {};
  return Object.entries({ ...own, ...literal }).some(([key, value]) => (propertyOf(error, key) ?? value) !== value);
}

/** Whether it was the request itself that failed with `error`, and not one that a redirect led to. */
export function failedAtFirstHop(error: unknown, method: string, url: URL): boolean {
  const errors = [...wrappedErrors(error)].filter(isObject);
  const hops = errors.flatMap((each) => failedHops?.get(each) ?? []);
  const isFirst = (hop: Hop): boolean =>
    hop.method.toUpperCase() === method &&
    String(hop.origin).replace(/\/$/, '') === url.origin &&
    hop.path.split('?')[0] === url.pathname;
  if (hops.length > 0) return hops.every(isFirst);
  // node-fetch and its forks follow redirects, and their error has no address to go by.
  return !errors.some((each) => propertyOf(each, 'name') === 'FetchError' || namesAnotherServer(each, url));
}
