import { Module, type DynamicModule } from '@nestjs/common';
import { ResilienceModule } from 'nestjs-seawall';
import { FilmDatabase } from './film-database.js';
import { FilmImportService } from './film-import.service.js';
import { FlakyNetwork } from './flaky-network.js';

@Module({
  imports: [
    // The job is an application of its own, so it leaves the catalogue's application.yml unread.
    ResilienceModule.forRoot({
      file: [],
      config: {
        retry: {
          configs: { default: { retryFor: ['transient'], waitDuration: '20ms' } },
          instances: { ratings: { maxAttempts: 3 }, chunks: { maxAttempts: 5, enableExponentialBackoff: true } },
        },
        circuitBreaker: { instances: { database: { slidingWindowSize: 20 } } },
      },
    }),
  ],
  providers: [FilmImportService, FlakyNetwork],
})
export class ImportModule {
  static into(database: FilmDatabase): DynamicModule {
    return { module: ImportModule, providers: [{ provide: FilmDatabase, useValue: database }] };
  }
}
