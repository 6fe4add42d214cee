import { Get, Inject, Injectable, NotFoundException } from '@nestjs/common';
import { quote } from '../../core/index.js';
import { Activity } from '../activity/activity.js';
import { ACTUATOR_OPTIONS, type ResilienceActuatorOptions } from '../actuator-options.js';
import { EventStreams, type HttpResponse } from '../endpoints/event-streams.js';
import { Responder, type HttpRequest } from '../endpoints/responder.js';
import { History } from '../history/history.js';
import { ObservedApp } from '../observed-app.js';
import { clientFile } from './client-files.js';
import { Feed } from './feed.js';

/** Serves the page, and feeds it over one stream, which stays with one replica where polling would not. */
@Injectable()
export class DashboardController {
  constructor(
    private readonly app: ObservedApp,
    private readonly activity: Activity,
    private readonly history: History,
    private readonly streams: EventStreams,
    private readonly respond: Responder,
    @Inject(ACTUATOR_OPTIONS) private readonly options: ResilienceActuatorOptions,
  ) {}

  @Get('dashboard/feed')
  feed({ query }: HttpRequest, response: HttpResponse): void {
    const feed = new Feed(this.app, this.activity, this.history, query.first);
    const controls = Boolean(this.options.guards?.length);
    this.streams.open(response, (stream) => stream.everySecond(() => stream.send('frame', feed.nextFrame(controls))));
  }

  @Get(['dashboard', 'dashboard/:file'])
  async file({ url, params }: HttpRequest, response: unknown): Promise<void> {
    // The page's links are relative, so that it works under any prefix and behind any proxy.
    if (!params.file && /^[^?]*\/(\?|$)/.test(url)) {
      return this.respond.send(response, '', { Location: '../dashboard' }, 302);
    }
    const name = params.file ?? 'index.html';
    const file = await clientFile(name);
    if (!file) throw new NotFoundException(`The dashboard has no file ${quote(name)}.`);
    this.respond.send(response, ...file);
  }
}
