import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';

/** A class with the given methods, decorated through the same calls that the TypeScript compiler emits. */
export function classWith(methods) {
  class Service {}
  for (const [key, { fn, decorators, returns = Promise, parameters = [Number] }] of Object.entries(methods)) {
    const metadata = [
      Reflect.metadata('design:paramtypes', parameters),
      Reflect.metadata('design:returntype', returns),
    ];
    const descriptor = { value: fn, writable: true, configurable: true };
    Object.defineProperty(
      Service.prototype,
      key,
      Reflect.decorate([...decorators, ...metadata], Service.prototype, key, descriptor),
    );
  }
  return Service;
}

export function moduleWith(metadata) {
  class AppModule {}
  Module(metadata)(AppModule);
  return AppModule;
}

export function bootContext(metadata) {
  return NestFactory.createApplicationContext(moduleWith(metadata), { logger: ['error'] });
}
