import { script } from './script.js';

/** Lua that fails unless the server takes writes. */
export const WRITE = "redis.call('SET', KEYS[1], 1, 'PX', 1000)";

/** It writes, so that a server which is read-only or out of memory does not pass for one that is back. */
export const probe = script(`
${WRITE}
return reply(true)
`);

/** Every reply tells the time. This one does nothing else. */
export const readTime = script('return reply(true)');
