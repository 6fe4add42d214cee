// The entry point `nestjs-seawall/config`. What is exported here stays for good.
export { resilienceLoader, type ConfigLoaderOptions } from './config-loader.js';
export type { ConfigSources, ResilienceTree } from './configuration.js';
export { loadConfig, type LoadConfigOptions, type LoadedConfig } from './load-config.js';
