import { Inject, Module, Optional, type DynamicModule } from '@nestjs/common';
import { ResilienceConfigError } from '../core/index.js';
import {
  type ResilienceModuleAsyncOptions,
  type ResilienceModuleOptions,
  type ResilienceOptionsFactory,
} from './app/module-options.js';
import { MODULE_OPTIONS } from './binding/app-policies.js';
import { resilienceModule } from './resilience.providers.js';

/** Configures the decorators, and makes the registries and `ResilienceReloader` injectable everywhere. */
@Module({})
export class ResilienceModule {
  /** @internal */
  constructor(@Optional() @Inject(MODULE_OPTIONS) options?: unknown) {
    if (options !== undefined) return;
    const message =
      'it has no options, so nothing would be configured; import ResilienceModule.forRoot() in the root module';
    throw new ResilienceConfigError([{ key: 'ResilienceModule', message }]);
  }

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
      useFactory: async (...args: unknown[]) => (await useFactory(...(args as [never]))) ?? {},
      inject,
    });
    if ('useClass' in options) module.providers!.push(options.useClass);
    return { ...module, imports: options.imports ?? [] };
  }
}
