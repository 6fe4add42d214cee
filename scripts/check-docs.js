// Checks the README and docs: every `ts` example compiles, and every relative link leads to a file and a heading.
// Without named pages it also checks the pages and headings that packages/ names.
// Usage: node scripts/check-docs.js [page.md …]
import { readdirSync } from 'node:fs';
import { join, normalize } from 'node:path';
import { compileErrors, examplesIn } from './docs/examples.js';
import { deadLinks, linksIn, mentionsIn } from './docs/links.js';

/** Its examples are the files of one project, which test/manual builds. */
const TUTORIAL = join('docs', 'getting-started.md');

const filesIn = (folder, pattern) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => pattern.test(name))
    .map((name) => join(folder, name));

const named = process.argv.slice(2).map(normalize);
const everything = named.length === 0;
const pages = everything ? ['README.md', ...filesIn('docs', /\.md$/)] : named;
const sources = everything ? filesIn('packages', /\.(c?js|ts|html)$/) : [];

const examples = pages.filter((page) => page !== TUTORIAL).flatMap(examplesIn);
const links = [...(await Promise.all(pages.map(linksIn))).flat(), ...sources.flatMap(mentionsIn)];
const errors = [...compileErrors(examples), ...(await deadLinks(links))];
if (everything && examples.length === 0) errors.push('No page has a `ts` example, so nothing was compiled.');

for (const error of errors) console.error(error);
console.log(
  `Checked ${examples.length} examples and ${links.length} links from ${pages.length} pages: ${errors.length} errors.`,
);
process.exitCode = errors.length > 0 ? 1 : 0;
