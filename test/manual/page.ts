import { readFileSync } from 'node:fs';

export const readPage = (path: string) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');

/** A page's fenced blocks, in order. `file` is the name that a block's first line gives as a comment. */
export function blocksOf(text: string) {
  return [...text.matchAll(/^```(\w*)\n([^]*?)^```/gm)].map(([, language, code]) => ({
    language,
    code,
    file: /^(?:\/\/|#) (\S+\.\w+)\n/.exec(code)?.[1],
  }));
}

/** The README's example: its code, and its settings. */
export function readmeExample() {
  const blocks = blocksOf(readPage('README.md'));
  const [code, settings] = ['ts', 'yaml'].map((wanted) => blocks.find(({ language }) => language === wanted));
  return { code: code.code, settings };
}
