import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, it } from '@jest/globals';
import { describeWith } from '../support/system-package.js';

const DEMO = fileURLToPath(new URL('../../sample-app/dist/fleet/demo.js', import.meta.url));

describeWith('redis-server')('the fleet demo', () => {
  it('shows three replicas sharing a quota and a breaker, and then ends', async () => {
    const { stdout } = await promisify(execFile)(process.execPath, [DEMO], { timeout: 85_000 });
    expect(new Set(stdout.match(/pid \d+/g)).size).toBe(3);
    expect(stdout).toContain('Served in all: 10 of 24.');
    expect(stdout).toContain('C  fallback (circuit-open); requests to the cast service: 0');
    expect(stdout.match(/\w+(?= on A, B, C)/g)).toEqual(['OPEN', 'HALF_OPEN', 'CLOSED']);
    expect(stdout.match(/[ABC](?= {2}live)/g)).toEqual(['A', 'B', 'C']);
  }, 90_000);
});
