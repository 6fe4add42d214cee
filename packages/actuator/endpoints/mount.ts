import { Controller, Injectable, SetMetadata, UseGuards, VERSION_NEUTRAL } from '@nestjs/common';
import type { CanActivate, ExecutionContext, Type } from '@nestjs/common';
import { ResilienceConfigError } from '../../core/index.js';
import { MODULE_NAME, type ResilienceActuatorOptions } from '../actuator-options.js';
import { routesOf } from './route-metadata.js';

/** Who may use some routes. `option` names the list that the decorators came from. */
export interface Access {
  readonly guards: NonNullable<ResilienceActuatorOptions['guards']>;
  readonly decorators: readonly MethodDecorator[];
  readonly option: string;
}

/** Nest acts on these where it finds them, so on the class they would apply a second time. */
const NEST_KEYS = /^(path|method|__\w+__)$/;

function copyMetadata(from: object, to: object, except?: RegExp): void {
  for (const key of Reflect.getOwnMetadataKeys(from) as unknown[]) {
    if (typeof key === 'string' && except?.test(key)) continue;
    Reflect.defineMetadata(key, Reflect.getOwnMetadata(key, from), to);
  }
}

/**
 * Nest has no way to keep global interceptors off a route. They come after the guards, so the last guard answers the
 * request and never gives a verdict. What the handler throws reaches the exception filters as usual.
 */
function answeringGuard(Handlers: Type<object>): Type<CanActivate> {
  @Injectable()
  class Answer implements CanActivate {
    constructor(private readonly handlers: object) {}

    async canActivate(context: ExecutionContext): Promise<never> {
      await Reflect.apply(context.getHandler(), this.handlers, context.getArgs());
      return new Promise<never>(() => undefined);
    }
  }
  Reflect.defineMetadata('design:paramtypes', [Handlers], Answer);
  return Answer;
}

function decorate(prototype: object, key: string, route: PropertyDescriptor, { decorators, option }: Access) {
  const refuse = (message: string): never => {
    throw new ResilienceConfigError([{ key: `${MODULE_NAME}.${option}`, message }]);
  };
  const decorated = decorators.reduceRight((descriptor, decorator) => {
    const result = decorator(prototype, key, descriptor) ?? descriptor;
    return typeof result === 'function'
      ? refuse("has a function that makes a decorator; call it, as in Roles('admin') or Public()")
      : result;
  }, route);
  if (Reflect.getMetadata('__interceptors__', decorated.value as object)) {
    refuse("has an interceptor, and none runs on the actuator's routes; use a guard or middleware");
  }
  return decorated;
}

/**
 * Makes the controller for a provider whose route methods take `(request, response)`. Nest keeps paths and guards on
 * classes and functions, so each module gets its own.
 */
export function mount(Handlers: Type<object>, path: string, access: Access): Type {
  @Controller({ path, version: VERSION_NEUTRAL })
  @UseGuards(...access.guards)
  @SetMetadata('swagger/apiExcludeController', [true])
  class Mounted {}
  const Answer = answeringGuard(Handlers);
  for (const { key, handler } of routesOf(Handlers)) {
    const value = function (this: object, ...args: unknown[]): unknown {
      return Reflect.apply(handler, this, args);
    };
    Object.defineProperty(value, 'name', { value: key });
    const route = decorate(Mounted.prototype, key, { value, writable: true, configurable: true }, access);
    // A guard may look for its metadata on the handler or on the class.
    copyMetadata(route.value as object, Mounted, NEST_KEYS);
    copyMetadata(handler, route.value as object);
    UseGuards(Answer)(Mounted.prototype, key, route);
    Object.defineProperty(Mounted.prototype, key, route);
  }
  return Object.defineProperty(Mounted, 'name', { value: `Resilience${Handlers.name}` });
}
