import { Module, type DynamicModule } from '@nestjs/common';
import {
  MODULE_OPTIONS,
  type ResilienceModuleAsyncOptions,
  type ResilienceModuleOptions,
  type ResilienceOptionsFactory,
} from './module-options.js';
import { resilienceModule } from './resilience.providers.js';

/** Configures the decorators, and makes the five registries and `ResilienceReloader` injectable everywhere. */
@Module({})
export class ResilienceModule {
  /** With no options it reads `application.yml` and the environment. */
  static forRoot(options: ResilienceModuleOptions = {}): DynamicModule {
    return ResilienceModule.forRootAsync({ useFactory: () => options });
  }

  static forRootAsync(options: ResilienceModuleAsyncOptions): DynamicModule {
    const { useFactory, inject = [] } =
      'useFactory' in options
        ? options
        : {
            useFactory: (factory: ResilienceOptionsFactory) => factory.createResilienceOptions(),
            inject: ['useClass' in options ? options.useClass : options.useExisting],
          };
    const module = resilienceModule(ResilienceModule, {
      provide: MODULE_OPTIONS,
      useFactory: useFactory as () => unknown,
      inject,
    });
    if ('useClass' in options) module.providers!.push(options.useClass);
    return { ...module, imports: options.imports ?? [] };
  }
}
