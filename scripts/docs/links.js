import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { anchorsOf, nodesOf } from './markdown.js';

const ABSOLUTE = /^([a-z][a-z\d+.-]*:|\/\/)/i;
/** Not the end of a longer path or address, which is somebody else's page. */
const MENTION = /(?<![\w/])docs\/[\w/-]+\.md(#[\w-]+)?/g;

/** A page's relative links and images. */
export async function linksIn(page) {
  return (await nodesOf(page))
    .filter(({ url }) => url !== undefined && !ABSOLUTE.test(url))
    .map(({ url, position }) => {
      const [path, anchor] = url.split('#').map(decodeURIComponent);
      return { place: `${page}:${position.start.line}`, file: path ? join(dirname(page), path) : page, anchor };
    });
}

/** The pages that a source file names, as in `docs/retry.md#waits`. */
export function mentionsIn(source) {
  const lines = readFileSync(source, 'utf8').split('\n');
  return lines.flatMap((line, index) =>
    (line.match(MENTION) ?? []).map((mention) => {
      const [file, anchor] = mention.split('#');
      return { place: `${source}:${index + 1}`, file, anchor };
    }),
  );
}

/** One message for each link that leads to no file, or to no heading. */
export async function deadLinks(links) {
  const anchors = new Map();
  const errors = [];
  for (const { place, file, anchor } of links) {
    if (!existsSync(file)) errors.push(`${place}: ${file} does not exist.`);
    else if (anchor && file.endsWith('.md')) {
      if (!anchors.has(file)) anchors.set(file, await anchorsOf(file));
      const known = anchors.get(file);
      if (!known.has(anchor)) errors.push(`${place}: ${file} has no #${anchor}. It has: ${[...known].join(', ')}.`);
    }
  }
  return errors;
}
