// The entry point `nestjs-seawall/http`. What is exported here stays for good.
export { ensureOk } from './ensure-ok.js';
export { guardFetch, type GuardFetchOptions } from './guard-fetch.js';
export { HttpStatusError } from './http-status-error.js';
export type { GuardedRequest } from './resending.js';
