// Reads what Nest's decorators note of controllers and their routes.
import { RequestMethod, type Type } from '@nestjs/common';
import { MetadataScanner, type ModulesContainer } from '@nestjs/core';

type Handler = (...args: unknown[]) => unknown;

const pathsOf = (holder: object): string[] => [Reflect.getMetadata('path', holder) as string | string[]].flat();

/** A path with no slash at either end, nor two together. */
export const joined = (...parts: string[]): string => parts.join('/').split('/').filter(Boolean).join('/');

export function routesOf({ prototype }: Type<object>) {
  return new MetadataScanner()
    .getAllMethodNames(prototype as object)
    .map((key) => ({ key, handler: Reflect.get(prototype as object, key) as Handler }))
    .filter(({ handler }) => Reflect.hasMetadata('path', handler))
    .map(({ key, handler }) => {
      const method = Reflect.getMetadata('method', handler) as RequestMethod;
      return { key, handler, paths: pathsOf(handler), reads: [RequestMethod.GET, RequestMethod.ALL].includes(method) };
    });
}

/** Routers take two paths that differ only in the names of their parameters for one. */
const shapeOf = (...parts: string[]): string => joined(...parts).replace(/:\w+/g, ':');

/** Takes from `controllers` each path that another one has too. Fastify would not start with both. */
export function giveWay(controllers: readonly Type<object>[], modules: ModulesContainer): void {
  const taken = new Set<string>();
  for (const module of modules.values()) {
    // RouterModule notes a module's prefix under this key.
    const prefix = (Reflect.getMetadata(`__module_path__${modules.applicationId}`, module.metatype) ?? '') as string;
    for (const { metatype } of module.controllers.values()) {
      const other = metatype as Type<object> | null;
      if (!other || controllers.includes(other)) continue;
      const paths = routesOf(other).flatMap((route) => (route.reads ? route.paths : []));
      for (const base of pathsOf(other)) for (const path of paths) taken.add(shapeOf(prefix, base, path));
    }
  }
  for (const controller of controllers) {
    for (const { handler, paths } of routesOf(controller)) {
      const free = paths.filter((path) => !taken.has(shapeOf(...pathsOf(controller), path)));
      Reflect.defineMetadata('path', free, handler);
    }
  }
}
