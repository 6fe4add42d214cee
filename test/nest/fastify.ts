import { createRequire } from 'node:module';
import { jest } from '@jest/globals';

// One of Fastify's CommonJS plugins requires an ES module, which Node allows and Jest before Node 24.9
// does not. So the real module is imported here, and Jest hands it over.
const plugin = createRequire(import.meta.url).resolve('@fastify/middie');
const path = createRequire(plugin).resolve('path-to-regexp');
const pathToRegexp = await import(path);
jest.doMock(path, () => pathToRegexp);

export const { FastifyAdapter } = await import('@nestjs/platform-fastify');
