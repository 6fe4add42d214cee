// Jest's global set-up for the comparisons with earlier releases.
import { buildRelease, RELEASES } from '../../scripts/compat/releases.js';
import systemPackages from '../../scripts/system-packages.cjs';

export default async function setUp() {
  await systemPackages.install(['redis-server', 'postgres']);
  for (const version of RELEASES) buildRelease(version);
}
