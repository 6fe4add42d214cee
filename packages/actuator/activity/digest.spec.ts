import { describe, expect, it } from '@jest/globals';
import { Digest } from './digest.js';

const refusal = { type: 'NOT_PERMITTED', time: 0 };
const error = { type: 'ERROR', errorMessage: 'Error: down', time: 0 };
const opening = { type: 'STATE_TRANSITION', from: 'CLOSED', to: 'OPEN', time: 0 };

function digestOf(...records) {
  const digest = new Digest();
  for (const record of records) digest.add(record);
  return digest;
}

const lines = (digest, since = 0) => digest.changedSince(since).map(({ latest, count }) => `${latest.type} ${count}`);

describe('Digest', () => {
  it('keeps the cause of a flood of refusals', () => {
    const digest = digestOf(error, error, opening, ...Array(1000).fill(refusal));

    expect(lines(digest)).toEqual(['ERROR 2', 'STATE_TRANSITION 1', 'NOT_PERMITTED 1000']);
  });

  it('folds nothing across a change of state or a long pause', () => {
    const digest = digestOf(error, opening, error, { ...error, time: 31_000 });

    expect(lines(digest)).toEqual(['ERROR 1', 'STATE_TRANSITION 1', 'ERROR 1', 'ERROR 1']);
  });

  it("folds keys' transitions, which are not the instance's", () => {
    const digest = digestOf(error, { ...opening, key: 'a' }, error, { ...opening, key: 'b' });

    expect(lines(digest)).toEqual(['ERROR 2', 'STATE_TRANSITION 2']);
  });

  it('gives only what has changed since a revision', () => {
    const digest = digestOf(error, refusal);
    const { revision } = digest;
    digest.add(error);

    expect(lines(digest, revision)).toEqual(['ERROR 2']);
  });

  it('holds 30 entries at most', () => {
    const digest = digestOf(...Array.from({ length: 100 }, (_, i) => ({ ...error, errorMessage: `order ${i}` })));

    expect(lines(digest)).toHaveLength(30);
  });
});
