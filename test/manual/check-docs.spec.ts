import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, it } from '@jest/globals';
import { scratchFolder } from '../nest/scratch-folder.js';

const scratch = scratchFolder();
const script = fileURLToPath(new URL('../../scripts/check-docs.js', import.meta.url));
const example = (code) => `\`\`\`ts\n${code}\n\`\`\`\n`;

const MANUAL = {
  'tsconfig.json': JSON.stringify({ compilerOptions: { lib: ['es5'], types: [], skipLibCheck: true } }),
  'docs/retry.md': `# Retry\n\n## A 409's \`@Signal()\`\n\n## Limits\n\n## Limits\n\n${example('const a = 1;')}`,
  'docs/images/plot.svg': '',
  'packages/retry.ts': '// See docs/retry.md#limits, and https://example.com/docs/other.md.',
};

function check(files) {
  const cwd = mkdtempSync(join(scratch, 'manual-'));
  for (const [name, text] of Object.entries({ ...MANUAL, ...files })) {
    mkdirSync(dirname(join(cwd, name)), { recursive: true });
    writeFileSync(join(cwd, name), text);
  }
  const { status, stderr } = spawnSync(process.execPath, [script], { cwd, encoding: 'utf8' });
  return { status, errors: stderr.split('\n').filter(Boolean) };
}

describe('check-docs', () => {
  it('accepts links to files, folders and headings, and passes over code and other sites', () => {
    const readme = `# Top
[a](docs/retry.md#a-409s-signal) [b](docs/retry.md#limits-1) [c](#top) [d](docs/) ![e](docs/images/plot.svg)
[f](https://example.com/gone.md) \`[g](gone.md)\``;
    expect(check({ 'README.md': readme })).toEqual({ status: 0, errors: [] });
  }, 120_000);

  it('names the place of a broken example, and of each dead link in a page or in the source', () => {
    const { status, errors } = check({
      'README.md': '# Top\n\n[a](docs/retry.md#waits)\n![b](plot.svg)\n[c](#bottom)\n\n[d]: gone.md',
      'docs/keys.md': `| a |\n| - |\n| [b](docs/retry.md) |\n\n${example('const a: string = 1;')}`,
      'packages/keys.ts': "\nthrow new Error('See docs/retry.md#budget.');",
    });
    expect(errors).toEqual([
      "docs/keys.md:6: Type 'number' is not assignable to type 'string'.",
      'README.md:3: docs/retry.md has no #waits. It has: retry, a-409s-signal, limits, limits-1.',
      'README.md:4: plot.svg does not exist.',
      'README.md:5: README.md has no #bottom. It has: top.',
      'README.md:7: gone.md does not exist.',
      'docs/keys.md:3: docs/docs/retry.md does not exist.',
      expect.stringContaining('packages/keys.ts:2: docs/retry.md has no #budget.'),
    ]);
    expect(status).toBe(1);
  }, 120_000);
});
