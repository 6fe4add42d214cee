import type { BeforeApplicationShutdown, OnApplicationShutdown, OnModuleInit } from '@nestjs/common';
import type { ModuleRef, ModulesContainer } from '@nestjs/core';
import { describeSources, readConfiguration, settleProblems, type Configuration } from '../../config/index.js';
import {
  Problems,
  Scheduler,
  systemClock,
  type Clock,
  type ConfigProblem,
  type ResilienceStore,
} from '../../core/index.js';
import { readNestConfig } from './nest-config.js';
import { checkModuleOptions, type ResilienceModuleOptions, type TestOverrides } from './module-options.js';
import { AppPolicies, MODULE_OPTIONS } from '../binding/app-policies.js';
import { logFallbacks } from '../fallbacks/fallback-log.js';
import { logEvents } from '../logging/event-log.js';
import { logger } from '../logging/logger.js';
import { ProviderListeners } from './provider-listeners.js';
import { AppWiring } from './app-wiring.js';

const started = new WeakMap<ModulesContainer, Promise<ResilienceApp>>();

/** An application may start without an import, but a reload does not give up settings that are in force. */
const newlyLostImports = (running: Configuration, next: Configuration): ConfigProblem[] =>
  next.search.lostImports.filter(({ message }) => !running.search.lostImports.some((each) => each.message === message));

/** One application's resilience, from start-up to shutdown. */
export class ResilienceApp implements OnModuleInit, BeforeApplicationShutdown, OnApplicationShutdown {
  readonly wiring: AppWiring;
  readonly clock: Clock;
  readonly store: ResilienceStore | undefined;
  /** The files that the last reading looked at, whether or not it was applied. */
  filesTried: readonly string[] = [];
  private readonly policies: AppPolicies;
  private readonly scheduler: Scheduler;
  private readonly listeners: ProviderListeners;
  private stopping: Promise<void> | undefined;

  /** Rejects with one error that lists every mistake in the configuration and the decorators. */
  static start(
    options: ResilienceModuleOptions,
    overrides: TestOverrides,
    modules: ModulesContainer,
    moduleRef: ModuleRef,
  ): Promise<ResilienceApp> {
    const app = started.get(modules) ?? new ResilienceApp(options, overrides, modules, moduleRef).start();
    started.set(modules, app);
    return app;
  }

  private constructor(
    readonly options: ResilienceModuleOptions,
    overrides: TestOverrides,
    private readonly modules: ModulesContainer,
    moduleRef: ModuleRef,
  ) {
    this.policies = AppPolicies.of(modules);
    this.clock = overrides.clock ?? options.clock ?? systemClock;
    this.store = options.store;
    this.store?.adoptLogger(logger);
    this.scheduler = new Scheduler(this.clock, overrides.waits === false);
    this.listeners = new ProviderListeners(this.policies.providers, moduleRef);
    this.wiring = new AppWiring(
      {
        environment: { scheduler: this.scheduler, logger, store: this.store },
        bypass: overrides.policies === false,
        listenersOf: (references, place, problems) =>
          references === undefined
            ? this.listeners.resolve(options.listeners ?? [], 'ResilienceModule.listeners', problems)
            : this.listeners.resolve([references].flat(), place, problems),
        settle: (problems, configuration) => this.settle(problems, configuration),
      },
      this.clock,
    );
  }

  /** Reads every source and applies the result. If anything is wrong it rejects, and nothing has changed. */
  async configure(problems = new Problems()): Promise<void> {
    const extra = await readNestConfig(this.modules);
    const running = this.wiring.configuration as Configuration | undefined;
    const next = readConfiguration(this.options, problems, extra);
    this.filesTried = next.files;
    if (running) {
      problems.errors.push(...newlyLostImports(running, next));
      // A reload must not trade a good value for none, so only what was excused before stays so.
      const { scopes } = running.excuses;
      next.excuses.revoke((scope) => !scopes.has(scope), problems);
    }
    this.wiring.configure(next, problems, this.policies.knownClasses());
    const sources = describeSources(next);
    const isNews = !running || describeSources(running) !== sources;
    if (isNews && next.files.length > 0 && this.options.log !== 'none') logger.log(sources);
  }

  onModuleInit(): void {
    this.policies.initialized();
    const problems = new Problems();
    this.listeners.check(problems);
    this.settle(problems, this.wiring.configuration);
  }

  /** Before the HTTP server waits for its open requests, so that a request in a long backoff does not hold it up. */
  beforeApplicationShutdown(): void {
    this.scheduler.endWaits();
  }

  onApplicationShutdown(): Promise<void> {
    return (this.stopping ??= this.stop());
  }

  private async start(): Promise<this> {
    const problems = new Problems();
    checkModuleOptions(this.options, problems);
    if (this.policies.providers.withToken(MODULE_OPTIONS).length > 1) {
      const message =
        'forRoot or forRootAsync is imported more than once; the module is global, so import it only in the root module';
      problems.errors.push({ key: 'ResilienceModule', message });
    }
    try {
      await this.configure(problems);
    } catch (error) {
      this.policies.failed(error);
      throw error;
    }
    const log = this.options.log ?? 'transitions';
    logEvents(this.wiring.registries, log);
    logFallbacks(this.wiring.fallbackEvents, log);
    this.policies.started(this.wiring);
    return this;
  }

  private async stop(): Promise<void> {
    this.scheduler.stop();
    this.policies.closed();
    await this.store?.close();
  }

  private settle(problems: Problems, configuration: Configuration): void {
    settleProblems(problems, configuration, { strict: this.options.strict, logger });
  }
}
