// Takes the built sample app into an outage, then opens its dashboard and saves it as docs/images/dashboard.png.
// Usage: npm run build && npm run build:sample && node scripts/screenshot.js
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { NestFactory } from '@nestjs/core';
import { chromium } from 'playwright-core';
import { AppModule } from '../sample-app/dist/app.module.js';
import systemPackages from './system-packages.cjs';

/** How the cast service behaves, and for how many seconds: one minute in all, as the charts show. */
const STORY = [
  ['down', 3],
  ['healthy', 14],
  ['flaky', 11],
  ['healthy', 8],
  ['down', 20],
];

const executablePath = systemPackages.find('chromium');
if (!executablePath) throw new Error(`Install Chromium: ${systemPackages.installLine('chromium')}`);

const app = await NestFactory.create(AppModule.register(), { logger: ['error'] });
await app.listen(0, '127.0.0.1');
const url = await app.getUrl();
const post = (path) => fetch(url + path, { method: 'POST' });
const browser = await chromium.launch({ executablePath, args: ['--disable-background-networking'] });
const visitors = setInterval(() => fetch(`${url}/films`).then((response) => response.text()), 300);
try {
  const page = await browser.newPage({ viewport: { width: 1360, height: 1150 }, deviceScaleFactor: 1.5 });
  await post('/traffic/on');
  for (const [mode, seconds] of STORY) {
    await post(`/cast/mode/${mode}`);
    await sleep(seconds * 1000);
  }
  await page.goto(`${url}/actuator/dashboard#cast`);
  await page.getByText('1 min', { exact: true }).click();
  await page.getByText('Trial calls in 3 s').waitFor();
  await page.screenshot({ path: fileURLToPath(new URL('../docs/images/dashboard.png', import.meta.url)) });
} finally {
  clearInterval(visitors);
  await browser.close();
  await app.close();
}
