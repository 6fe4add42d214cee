import { Inject, Optional, type InjectionToken } from '@nestjs/common';
import { ModuleRef, type ModulesContainer } from '@nestjs/core';
import type { ExtraSources } from '../../config/index.js';
import type { NestModule } from '../binding/provider-index.js';

/** The provider of @nestjs/config that merges the results of a module's `load` factories. */
const LOADER_TOKEN = 'CONFIGURATION_LOADER';

/** The package is not imported, so its service is known by its shape. An application's own ConfigService has another. */
function isConfigService(token: InjectionToken): boolean {
  const prototype: unknown = typeof token === 'function' && token.prototype;
  return Boolean(prototype) && ['getOrThrow', 'changes$'].every((name) => Object.hasOwn(prototype as object, name));
}

/** Providers are made side by side, so the only way to wait for one is to be a class that injects it. */
async function whenLoaded(module: NestModule, token: InjectionToken): Promise<Partial<ExtraSources> | undefined> {
  class ConfigReader {
    constructor(
      @Inject(token) readonly service: Partial<ExtraSources> | undefined,
      @Optional() @Inject(LOADER_TOKEN) readonly loader: unknown,
    ) {}
  }
  return (await module.getProviderByKey<ModuleRef>(ModuleRef).instance.create(ConfigReader)).service;
}

/**
 * The application's @nestjs/config, once all its `load` factories have finished; undefined without one.
 * By then it has also copied the values of `.env` into `process.env`.
 */
export async function readNestConfig(modules: ModulesContainer): Promise<ExtraSources | undefined> {
  const loading = [...modules.values()]
    .filter(({ metatype }) => 'forFeature' in metatype)
    .flatMap((module) =>
      [...module.providers.keys()].filter(isConfigService).map((token) => whenLoaded(module, token)),
    );
  // Every ConfigModule of an application gives the same service.
  const [service] = await Promise.all(loading);
  return typeof service?.get === 'function' ? { name: 'ConfigModule', get: (key) => service.get!(key) } : undefined;
}
