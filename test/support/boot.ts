import { afterEach } from '@jest/globals';
import { Test } from '@nestjs/testing';
import { ResilienceModule } from 'nestjs-seawall';
import { ManualClock } from 'nestjs-seawall/testing';

const open = [];

afterEach(async () => {
  for (const app of open.splice(0)) await app.close();
});

/**
 * Boots an application on a manual clock, with no files or variables unless `options` names some.
 * `metadata` is a module's, or just its providers. The application is closed after the test.
 */
export async function boot(metadata, options = {}) {
  const { imports = [], ...rest } = Array.isArray(metadata) ? { providers: metadata } : metadata;
  const clock = new ManualClock();
  const logs = [];
  const note =
    (level) =>
    (message, ...more) =>
      more.at(-1) === 'Resilience' && logs.push(`${level}: ${message}`);
  const resilience = ResilienceModule.forRoot({ file: [], env: {}, clock, ...options });
  const app = await Test.createTestingModule({ ...rest, imports: [resilience, ...imports] })
    .setLogger({ log: note('log'), warn: note('warn'), error: note('error') })
    .compile();
  open.push(app);
  await app.init();
  return { app, clock, logs };
}
