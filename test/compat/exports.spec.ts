import { describe, expect, it } from '@jest/globals';
import { load, manifestOf, RELEASES, TODAY } from '../../scripts/compat/releases.js';

describe.each(RELEASES)('what %s exports', (version) => {
  const paths = Object.keys(manifestOf(version).exports);

  it('is still there: every path and command', () => {
    expect(Object.keys(manifestOf(TODAY).exports)).toEqual(expect.arrayContaining(paths));
    expect(Object.keys(manifestOf(TODAY).bin)).toEqual(expect.arrayContaining(Object.keys(manifestOf(version).bin)));
  });

  it.each(paths.filter((path) => !path.endsWith('.json')))('is still there: every value of %s', async (path) => {
    const kinds = async (of) =>
      Object.entries(await load(of, path.slice(2))).map(([name, value]) => `${typeof value} ${name}`);
    expect(await kinds(TODAY)).toEqual(expect.arrayContaining(await kinds(version)));
  });
});
