import { runInNewContext } from 'node:vm';
import { describe, expect, it } from '@jest/globals';
import { HttpException, NotFoundException } from '@nestjs/common';
import { throwing } from '../../../test/support/watched-calls.js';
import { CLASS_NAMES, classNamesOf, errorDistance, matchesAny, NO_MATCH } from '../index.js';

class IoError extends Error {}
class DiskError extends IoError {}
class NoError {}

function OldStyleError() {}
OldStyleError.prototype = Object.create(Error.prototype, { constructor: { value: OldStyleError } });

const coded = (code) => Object.assign(new Error('coded'), { code });
const chain = (length, end) => (length === 1 ? end : new Error('link', { cause: chain(length - 1, end) }));

describe('the distance of a matcher', () => {
  it.each([
    ['its own class', new DiskError(), DiskError, 0],
    ['its parent', new DiskError(), IoError, 1],
    ['Error', new DiskError(), Error, 2],
    ['a subclass', new IoError(), DiskError, NO_MATCH],
    ['another class of the same name', new IoError(), class IoError extends Error {}, NO_MATCH],
    ['a class that is no Error', new NoError(), NoError, 0],
    ['a class written as a function', new OldStyleError(), OldStyleError, 0],
    [
      'a class that claims instances',
      7,
      class {
        static [Symbol.hasInstance](value) {
          return value === 7;
        }
      },
      0,
    ],
    ['a built-in class that is no Error', new IoError(), Date, NO_MATCH],
    ["its class's name", new DiskError(), 'DiskError', 0],
    ["its parent's name", new DiskError(), 'IoError', 1],
    ['its name property', new DOMException('late', 'TimeoutError'), 'TimeoutError', 0],
    ['a thrown string', 'ENOPE', 'ENOPE', 0],
    ['its message', new Error('ENOPE'), 'ENOPE', NO_MATCH],
    ['its code', coded('ECONNRESET'), 'ECONNRESET', 0],
    ['a code that holds digits', coded('E503'), 'E503', 0],
    ['a code that starts like a status', coded('40001'), '40001', 0],
    ['a code that starts or ends like a range', coded('5xx5xx'), '5xx5xx', 0],
    ['a code among wrapped errors', chain(2, new AggregateError([null, coded('A'), coded('B')])), 'B', 0],
    ['a code 64 errors deep', chain(64, coded('B')), 'B', 0],
    ['a code 65 errors deep', chain(65, coded('B')), 'B', NO_MATCH],
    ['a status', { status: 503 }, 503, 0],
    ['a status as text', { statusCode: 503 }, '503', 0],
    ['another status', { status: 503 }, 502, NO_MATCH],
    ["its response's status", { status: 'error', response: { statusCode: 503 } }, 503, 0],
    ["a Nest exception's status", new NotFoundException(), 404, 0],
    ["a status in a Nest exception's body", new HttpException({ statusCode: 400 }, 502), 400, NO_MATCH],
    ["a thrown Response's status", new Response(null, { status: 502 }), 502, 0],
    ['a range', { status: 599 }, '5XX', 0.5],
    ['the lowest range', { status: 100 }, '1xx', 0.5],
    ['another range', { status: 499 }, '5xx', NO_MATCH],
    ...[50, 5000, 500.5, '500'].map((status) => [`a range, to a status of ${status},`, { status }, '5xx', NO_MATCH]),
    ['a predicate that agrees', 'x', (error) => error === 'x', 0],
    ['a predicate that does not', 'y', (error) => error === 'x', NO_MATCH],
    [
      'a predicate written with function',
      'x',
      function isX(error) {
        return error === 'x';
      },
      0,
    ],
    ['a bound predicate', 'x', Object.is.bind(null, 'x'), 0],
  ])('that is %s', (_what, error, matcher, distance) => {
    expect(errorDistance(error, matcher)).toBe(distance);
  });
});

describe('matching', () => {
  it("knows another realm's built-in errors", () => {
    const foreign = runInNewContext('new TypeError("foreign")');
    expect(foreign).not.toBeInstanceOf(Error);
    expect([TypeError, Error, RangeError].map((kind) => errorDistance(foreign, kind))).toEqual([0, 1, NO_MATCH]);
  });

  it('knows an error that was stored, by the names of its classes', () => {
    const stored = { [CLASS_NAMES]: classNamesOf(new DiskError()) };
    expect([DiskError, 'IoError', TypeError].map((kind) => errorDistance(stored, kind))).toEqual([0, 1, NO_MATCH]);
  });

  const hostile = new Proxy({}, { get: throwing('no reading') });
  const endless = () => ({
    get cause() {
      return endless();
    },
  });

  it.each([
    ['undefined', undefined],
    ['null', null],
    ['a string', 'text'],
    ['a symbol', Symbol('odd')],
    ['a bare object', Object.create(null)],
    ['an object whose getters throw', hostile],
    ['an endless chain of causes', endless()],
    ['an error whose errors are no list', { errors: 5 }],
  ])('finds nothing in %s', (_what, thrown) => {
    expect(matchesAny(thrown, [Error, IoError, 'IoError', 'ECONNRESET', 503, '5xx'])).toBe(false);
  });

  it("takes a function as a predicate though its source has the word 'class'", () => {
    function isFatal(error) {
      return error.class === 'fatal';
    }
    expect(matchesAny({ class: 'fatal' }, [isFatal])).toBe(true);
  });
});
