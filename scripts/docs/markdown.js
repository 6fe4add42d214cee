import { readFileSync } from 'node:fs';
import { parsers } from 'prettier/plugins/markdown';

const flatten = (node) => [node, ...(node.children ?? []).flatMap(flatten)];

/** Every node of a page's syntax tree (mdast), in the order of the text. */
export async function nodesOf(page) {
  return flatten(await parsers.markdown.parse(readFileSync(page, 'utf8'), {}));
}

/** The anchors that GitHub gives a page's headings. A repeated heading gets `-1`, `-2` and so on. */
export async function anchorsOf(page) {
  const anchors = new Set();
  for (const heading of (await nodesOf(page)).filter(({ type }) => type === 'heading')) {
    const text = flatten(heading).map(({ type, value }) => (type === 'text' || type === 'inlineCode' ? value : ''));
    const slug = text
      .join('')
      .toLowerCase()
      .replace(/[^\p{L}\p{M}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-');
    let anchor = slug;
    for (let repeat = 1; anchors.has(anchor); repeat++) anchor = `${slug}-${repeat}`;
    anchors.add(anchor);
  }
  return anchors;
}
