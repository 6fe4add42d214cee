import type { ArgumentsHost, HttpServer, OnModuleInit } from '@nestjs/common';
import { FILTER_CATCH_EXCEPTIONS } from '@nestjs/common/constants.js';
import type { ApplicationConfig, HttpAdapterHost, ModulesContainer } from '@nestjs/core';
import { ExceptionsHandler } from '@nestjs/core/exceptions/exceptions-handler.js';
import { PATTERN_KEYS, ResilienceError } from '../../core/index.js';
import { logger } from '../logging/logger.js';
import type { ResilienceApp } from '../app/resilience-app.js';
import { ANSWERED, prepareAnswer } from './refusal.filter.js';

type Class = abstract new (...args: never[]) => unknown;

/** What Nest's handler of HTTP exceptions holds. It tries its filters in this order. */
interface Handler {
  readonly applicationRef?: HttpServer;
  readonly filters: readonly { readonly exceptionMetatypes: readonly Class[] }[];
  next: (this: Handler, exception: unknown, host: ArgumentsHost) => void;
}

/** The adapters of the applications that have `httpExceptions`. */
const converting = new WeakSet<HttpServer>();
let handlerExtended = false;

/** A filter that names one of our classes wants that error as it is. */
function goesToFilterOfItsOwn({ filters }: Handler, error: unknown): boolean {
  const lists = filters.map(({ exceptionMetatypes }) => exceptionMetatypes);
  const first = lists.find((types) => types.length === 0 || types.some((type) => error instanceof type)) ?? [];
  if (first.includes(ANSWERED[0]!)) return false;
  return first.some(
    (type) => error instanceof type && (type === ResilienceError || type.prototype instanceof ResilienceError),
  );
}

/**
 * Nest has no hook between a throw and the choice of a filter. An interceptor would miss what guards and
 * middleware throw, and would slow down every request, so this goes in front of the handler's own method.
 */
function extendHandler(): void {
  if (handlerExtended) return;
  handlerExtended = true;
  const prototype = ExceptionsHandler.prototype as unknown as Handler;
  const { next } = prototype;
  prototype.next = function (exception, host) {
    const adapter = this.applicationRef;
    const ours = adapter && converting.has(adapter) && ANSWERED.some((type) => exception instanceof type);
    const converts = ours && !goesToFilterOfItsOwn(this, exception);
    return next.call(this, converts ? prepareAnswer(exception, host, adapter) : exception, host);
  };
}

function catchesAll(filter: Class): boolean {
  const types = (Reflect.getMetadata(FILTER_CATCH_EXCEPTIONS, filter) ?? []) as unknown[];
  return types.length === 0 || types.includes(Error);
}

/** A catch-all filter gets refusals before ours does. This makes them `HttpException`s for it, or else says so. */
export class CatchAllFilters implements OnModuleInit {
  constructor(
    private readonly app: ResilienceApp,
    private readonly config: ApplicationConfig,
    private readonly adapterHost: HttpAdapterHost,
    private readonly modules: ModulesContainer,
  ) {}

  onModuleInit(): void {
    const { httpAdapter } = this.adapterHost;
    const { httpExceptions } = this.app.options;
    if (!httpAdapter) return;
    if (httpExceptions) {
      extendHandler();
      converting.add(httpAdapter);
    } else if (httpExceptions === undefined && this.mayRefuse()) this.advise();
  }

  private mayRefuse(): boolean {
    const { registries } = this.app.wiring;
    return PATTERN_KEYS.some((key) => key !== 'retry' && registries[key].getAll().length > 0);
  }

  private advise(): void {
    const scoped = [...this.modules.values()]
      .flatMap(({ injectables }) => [...injectables.values()])
      .filter(({ subtype }) => subtype === 'filter')
      .map(({ metatype, instance }) => metatype ?? (instance as object | undefined)?.constructor);
    const global = this.config.getGlobalFilters().map(({ constructor }) => constructor);
    const filter = ([...global, ...scoped] as (Class | undefined)[]).find((each) => each && catchesAll(each));
    if (!filter) return;
    logger.warn(
      `${filter.name} catches every exception, so refusals and timeouts reach it as plain errors, and are likely to be ` +
        'answered with 500 instead of 429, 503 or 504. Add httpExceptions: true to ResilienceModule.forRoot(). ' +
        'Or call toHttpException(error) in the filter, and set httpExceptions: false to end this warning.',
    );
  }
}
