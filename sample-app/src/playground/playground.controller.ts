import { readFile } from 'node:fs/promises';
import { BadRequestException, Controller, Get, HttpCode, Param, Post, UseGuards } from '@nestjs/common';
import { AdaptiveRegistry, CircuitBreakerRegistry, HedgeRegistry } from 'nestjs-seawall';
import { CastAddress, CastClient, SETTINGS } from '../cast/cast.client.js';
import type { FilmDetails } from '../films/films.service.js';
import { LoopbackGuard } from '../loopback.guard.js';
import { CAST_MODES, type CastStatus } from './cast-server.js';
import { TrafficService, type Tally } from './traffic.service.js';

export interface PlaygroundStatus {
  readonly cast: CastStatus;
  readonly settings: string;
  readonly breaker: string;
  readonly adaptive: string;
  readonly hedgesWon: number;
  readonly traffic: boolean;
  readonly answers: readonly FilmDetails[];
  readonly tally: Tally;
}

function assertOneOf<T extends string>(choices: readonly T[], choice: string): asserts choice is T {
  if (!choices.includes(choice as T)) throw new BadRequestException(`Choose one of: ${choices.join(', ')}.`);
}

/** The home page, and the switches behind its buttons. */
@Controller()
@UseGuards(LoopbackGuard)
export class PlaygroundController {
  constructor(
    private readonly cast: CastAddress,
    private readonly client: CastClient,
    private readonly breakers: CircuitBreakerRegistry,
    private readonly adaptives: AdaptiveRegistry,
    private readonly hedges: HedgeRegistry,
    private readonly traffic: TrafficService,
  ) {}

  @Get()
  home(): Promise<string> {
    return readFile(new URL('../../public/index.html', import.meta.url), 'utf8');
  }

  @Get('status')
  async status(): Promise<PlaygroundStatus> {
    return {
      cast: await this.askCastServer('GET', 'status'),
      settings: this.client.settings,
      breaker: this.breakers.circuitBreaker('cast').state,
      adaptive: this.adaptives.adaptive('cast-adaptive').state,
      hedgesWon: this.hedges.hedge('cast').metrics.hedgesWon,
      traffic: this.traffic.running,
      answers: this.traffic.answers,
      tally: this.traffic.tally,
    };
  }

  @Post('cast/mode/:mode')
  @HttpCode(200)
  setMode(@Param('mode') mode: string): Promise<CastStatus> {
    assertOneOf(CAST_MODES, mode);
    this.traffic.rush = mode === 'overloaded';
    this.traffic.countAfresh();
    return this.askCastServer('POST', `mode/${mode}`);
  }

  @Post('settings/:settings')
  @HttpCode(200)
  setSettings(@Param('settings') settings: string): { settings: string } {
    assertOneOf(SETTINGS, settings);
    this.client.settings = settings;
    this.traffic.countAfresh();
    return { settings };
  }

  @Post('traffic/:position')
  @HttpCode(200)
  setTraffic(@Param('position') position: string): { traffic: boolean } {
    assertOneOf(['on', 'off'], position);
    if (position === 'on') this.traffic.start();
    else this.traffic.stop();
    return { traffic: this.traffic.running };
  }

  private async askCastServer(method: string, path: string): Promise<CastStatus> {
    const response = await fetch(`${this.cast.url}/${path}`, { method });
    return (await response.json()) as CastStatus;
  }
}
