import { describe, expect, it } from '@jest/globals';
import { describeError, describeValue, printable } from './text.js';

class UnnamedError extends Error {}

describe('text from outside', () => {
  it('stays on one line, without control characters', () => {
    expect(printable('a\r\n\u001b[0m\u2028\u2029é')).toBe('a\\u000d\\u000a\\u001b[0m\\u2028\\u2029é');
  });

  it('is cut after 200 characters', () => {
    const most = 'x'.repeat(200);
    expect([printable(most), printable(`${most}y`)]).toEqual([most, `${most}…`]);
  });

  it.each([
    ['text', "'text'"],
    [() => 'secret', 'a function'],
    [['secret'], 'a list'],
    [{ secret: 1 }, 'an object'],
    [null, 'null'],
    [Symbol('odd'), 'Symbol(odd)'],
  ])('shows the value %p as %s', (value, text) => expect(describeValue(value)).toBe(text));

  it.each([
    [new TypeError('two\nlines'), 'TypeError: two\\u000alines'],
    [new UnnamedError('boom'), 'UnnamedError: boom'],
    [new (class extends Error {})('boom'), 'Error: boom'],
    [{ name: 'Custom', message: 'boom' }, 'Custom: boom'],
    [{ name: 7, message: 'boom' }, 'Error: boom'],
    [{ message: 'boom' }, 'Object: boom'],
    [{ message: 7 }, 'an object'],
    ['text', 'text'],
    [undefined, 'undefined'],
  ])('shows a thrown %p as %s', (error, text) => expect(describeError(error)).toBe(text));
});
