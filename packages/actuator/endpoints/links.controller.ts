import { Get, Injectable, type Type } from '@nestjs/common';
import { Responder, type HttpRequest } from './responder.js';

/** Lists `paths` at the actuator's own path, in Spring Boot's format. */
export function linksControllerOf(paths: readonly string[]): Type<object> {
  @Injectable()
  class LinksController {
    constructor(private readonly respond: Responder) {}

    @Get()
    links({ protocol, headers: { host }, originalUrl }: HttpRequest, response: unknown): void {
      const self = `${host ? `${protocol}://${host}` : ''}${originalUrl.replace(/\/?(\?.*)?$/s, '')}`;
      const links = paths.map((path) => {
        const link = { href: `${self}/${path.replace(/:(\w+)/g, '{$1}')}`, templated: path.includes(':') };
        return [path.replace(/\/:?/g, '-'), link] as const;
      });
      this.respond.json(response, { _links: { self: { href: self, templated: false }, ...Object.fromEntries(links) } });
    }
  }
  return LinksController;
}
