import { afterEach } from '@jest/globals';
import { Logger } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { ResilienceModule } from 'nestjs-seawall';
import { ManualClock } from 'nestjs-seawall/testing';

const open = [];

afterEach(async () => {
  for (const app of open.splice(0).reverse()) await app.close();
});

export function closedAfterTest(app) {
  open.push(app);
  return app;
}

/** Replaces Nest's logger. `logs` fills with what the library logs from now on. */
export function captureLogs() {
  const logs = [];
  const note =
    (level) =>
    (message, ...more) =>
      more.at(-1) === 'Resilience' && logs.push(`${level}: ${message}`);
  const logger = { log: note('log'), warn: note('warn'), error: note('error') };
  Logger.overrideLogger(logger);
  return { logs, logger };
}

/** Like {@link boot}, but stops before `init()` and leaves closing to the caller. */
export async function compile(metadata, options = {}) {
  const { imports = [], ...rest } = Array.isArray(metadata) ? { providers: metadata } : metadata;
  const clock = new ManualClock();
  const { logs, logger } = captureLogs();
  const resilience = ResilienceModule.forRoot({ file: [], env: {}, clock, ...options });
  const app = await Test.createTestingModule({ ...rest, imports: [resilience, ...imports] })
    .setLogger(logger)
    .compile();
  return { app, clock, logs };
}

/**
 * Boots an application on a manual clock, with no files or variables unless `options` names some.
 * `metadata` is a module's, or just its providers. The application is closed after the test.
 */
export async function boot(metadata, options = {}) {
  const booted = await compile(metadata, options);
  await closedAfterTest(booted.app).init();
  return booted;
}

/** Boots a module exactly as given, without adding `ResilienceModule`. `adjust` gets the test module's builder. */
export async function bootAsGiven(metadata, adjust = (builder) => builder) {
  const { logs, logger } = captureLogs();
  const app = await adjust(Test.createTestingModule(metadata).setLogger(logger)).compile();
  await closedAfterTest(app).init();
  return { app, logs };
}
