import { fileURLToPath } from 'node:url';
import { Module, type DynamicModule } from '@nestjs/common';
import { ResilienceModule, type ResilienceModuleOptions } from 'nestjs-seawall';
import { ResilienceActuatorModule } from 'nestjs-seawall/actuator';
import { CastAddress, CastClient } from './cast/cast.client.js';
import { CastListener } from './cast/cast.listener.js';
import { FilmsController } from './films/films.controller.js';
import { FilmsService } from './films/films.service.js';
import { LoopbackGuard } from './loopback.guard.js';
import { CastServer } from './playground/cast-server.js';
import { PlaygroundController } from './playground/playground.controller.js';
import { TrafficService } from './playground/traffic.service.js';

export interface AppOptions {
  /** More options for `ResilienceModule`, such as a store and profiles. */
  readonly resilience?: ResilienceModuleOptions;
  /** A cast service that is already running. @default the application starts one of its own */
  readonly castUrl?: string;
}

// An application that runs in the folder of its application.yml needs no `file` option.
const file = fileURLToPath(new URL('../application.yml', import.meta.url));

@Module({
  controllers: [FilmsController, PlaygroundController],
  providers: [FilmsService, CastClient, CastListener, TrafficService],
})
export class AppModule {
  static register({ resilience, castUrl }: AppOptions = {}): DynamicModule {
    return {
      module: AppModule,
      imports: [
        ResilienceModule.forRoot({ file, ...resilience }),
        ResilienceActuatorModule.forRoot({ guards: [LoopbackGuard] }),
      ],
      providers: [{ provide: CastAddress, useFactory: () => (castUrl ? { url: castUrl } : CastServer.start()) }],
    };
  }
}
