// The entry point `nestjs-seawall/redis`. What is exported here stays for good.
export type { RedisClient } from './client.js';
export type { RedisStoreOptions } from './options.js';
export { RedisStore } from './redis-store.js';
export { copyUnprefixedState, type CopyUnprefixedOptions } from './unprefixed/copy.js';
