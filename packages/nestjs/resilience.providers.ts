import type { DynamicModule, FactoryProvider } from '@nestjs/common';
import { ApplicationConfig, HttpAdapterHost, ModuleRef, ModulesContainer } from '@nestjs/core';
import { PATTERN_KEYS, patterns } from '../core/index.js';
import { AppPolicies, MODULE_OPTIONS } from './binding/app-policies.js';
import { ResilienceApp } from './app/resilience-app.js';
import { ResilienceReloader } from './app/reloader.js';
import { FallbackEvents } from './fallbacks/fallback-events.js';
import { CatchAllFilters } from './http/catch-all-filters.js';
import { RefusalFilter } from './http/refusal.filter.js';
import { expectApp, PolicySource } from './binding/policy-source.js';
import { TEST_OVERRIDES, type ResilienceModuleOptions, type TestOverrides } from './app/module-options.js';

/** A test module with no `forRoot` of its own reads no files and no variables. */
const NO_SOURCES: ResilienceModuleOptions = { file: [], env: {} };

const providers: FactoryProvider[] = [
  // With nothing to inject, it runs before any factory that has a guarded object injected.
  { provide: expectApp, useFactory: expectApp },
  {
    provide: PolicySource,
    inject: [ModulesContainer],
    useFactory: (modules: ModulesContainer) => AppPolicies.of(modules),
  },
  {
    provide: ResilienceApp,
    inject: [
      ModulesContainer,
      ModuleRef,
      { token: MODULE_OPTIONS, optional: true },
      { token: TEST_OVERRIDES, optional: true },
    ],
    useFactory: (
      modules: ModulesContainer,
      moduleRef: ModuleRef,
      options: ResilienceModuleOptions = {},
      overrides: TestOverrides = {},
    ) =>
      ResilienceApp.start(
        AppPolicies.of(modules).providers.isProvided(MODULE_OPTIONS) ? options : NO_SOURCES,
        AppPolicies.of(modules).providers.isProvided(TEST_OVERRIDES) ? overrides : {},
        modules,
        moduleRef,
      ),
  },
  ...PATTERN_KEYS.map((key) => ({
    provide: patterns[key].Registry,
    inject: [ResilienceApp],
    useFactory: (app: ResilienceApp) => app.wiring.registries[key],
  })),
  { provide: FallbackEvents, inject: [ResilienceApp], useFactory: (app: ResilienceApp) => app.wiring.fallbackEvents },
  {
    provide: RefusalFilter,
    inject: [ApplicationConfig, HttpAdapterHost],
    // Nest tries the filters that were added last first, and users' own are all added after this one.
    useFactory: (config: ApplicationConfig, adapterHost: HttpAdapterHost) =>
      config.addGlobalFilter(new RefusalFilter(adapterHost)),
  },
  {
    provide: CatchAllFilters,
    inject: [ResilienceApp, ApplicationConfig, HttpAdapterHost, ModulesContainer],
    useFactory: (...args: ConstructorParameters<typeof CatchAllFilters>) => new CatchAllFilters(...args),
  },
];

const reloader: FactoryProvider = {
  provide: ResilienceReloader,
  inject: [ResilienceApp],
  useFactory: (app: ResilienceApp) => new ResilienceReloader(app),
};

/** Nest 10 merges dynamic modules that look alike, which would drop a second `forRoot` without a word. */
const SERIAL = Symbol('ResilienceModuleSerial');
let modulesMade = 0;

/**
 * A global module with the registries and all that decorators need. `own` provides the options or a
 * test's overrides; a module of each kind in one application share one {@link ResilienceApp}.
 */
export function resilienceModule(module: DynamicModule['module'], own: FactoryProvider): DynamicModule {
  const all = [
    own,
    { provide: SERIAL, useValue: ++modulesMade },
    ...providers,
    ...(own.provide === MODULE_OPTIONS ? [reloader] : []),
  ];
  return { module, global: true, providers: all, exports: all.map(({ provide }) => provide) };
}
