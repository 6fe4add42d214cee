// The entry point `nestjs-seawall/http`. What is exported here stays for good.
export { failureOf } from '../core/index.js';
