import { join } from 'node:path';
import { describe, expect, it, jest } from '@jest/globals';
import ts from 'typescript';
import { checkout } from './workbench.js';

jest.setTimeout(120_000);

// Inside the checkout and with no `paths`, the package's name leads to the built declarations.
const FILE = join(checkout, 'test/packaging/edited.ts');
const DECORATORS = [
  'Retryable',
  'CircuitBreaker',
  'TimeLimiter',
  'Bulkhead',
  'RateLimiter',
  'Adaptive',
  'Hedge',
  'Cached',
];
const PRELUDE = `
  import { ${DECORATORS}, ResilienceModule, type RetryableOptions } from 'nestjs-seawall';
  import * as core from 'nestjs-seawall/core';
  interface Order { id: string; tries: number }
  declare const name: string;
  declare const limits: Record<string, number>;
  declare function hash(text: string): string;
`;

let text = '';
let version = 0;
const service = ts.createLanguageService({
  ...ts.sys,
  useCaseSensitiveFileNames: () => true,
  getCompilationSettings: () => ({ strict: true, module: ts.ModuleKind.NodeNext, types: ['node'] }),
  getDefaultLibFileName: ts.getDefaultLibFilePath,
  getScriptFileNames: () => [FILE],
  getScriptVersion: (path) => String(path === FILE ? version : 0),
  getScriptSnapshot: (path) => ts.ScriptSnapshot.fromString(path === FILE ? text : (ts.sys.readFile(path) ?? '')),
});

function edit(code) {
  text = PRELUDE + code;
  version++;
}

function errorsIn(code) {
  edit(code);
  return service
    .getSemanticDiagnostics(FILE)
    .map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n'));
}

const hoverAt = (position) => ts.displayPartsToString(service.getQuickInfoAtPosition(FILE, position).displayParts);

function optionsOf(decorator) {
  edit(`${decorator}({  })`);
  return service.getCompletionsAtPosition(FILE, text.length - 3, {}).entries.map((entry) => entry.name);
}

describe('a function of the arguments, in an editor', () => {
  it.each([
    ...['Retryable', 'CircuitBreaker', 'Bulkhead', 'RateLimiter', 'Adaptive', 'Cached'].map(
      (decorator) => `${decorator}({ key: (order) => order.id })`,
    ),
    'Retryable({ maxAttempts: (order) => order.id })',
    'Retryable({ backoff: { delay: (order) => order.id } })',
    'TimeLimiter({ timeoutDuration: (order) => order.id })',
    'Hedge({ delay: (order) => order.id })',
    "new core.Retry('r', { waitDuration: (order) => order.id })",
    'ResilienceModule.forRootAsync({ useFactory: (order) => ({ profiles: order.id }) })',
    'ResilienceModule.forRoot({ predicates: { HasId: (order) => order.id } })',
  ])('says that a parameter needs its type in %s', (code) => {
    expect(errorsIn(code)).toEqual(["Property 'id' does not exist on type 'ParameterNeedsTypeAnnotation'."]);
    expect(hoverAt(text.indexOf('order)'))).toContain('order: ParameterNeedsTypeAnnotation');
  });

  it('takes typed parameters, and untyped ones that are only passed on', () => {
    const keys = [
      '(order: Order) => order.id',
      '<T extends Order>(order: T) => order.id',
      'function (this: Order, page: number) { return this.id + page; }',
      'hash',
      'String',
      '(id) => id',
      '(id) => hash(id)',
      '(id) => `tenant:${id}`',
      '(id) => limits[id] ?? id * 2',
      "(id) => (id === 'a' ? 1 : 2)",
      '(order) => (order as Order).id',
      '({ id }) => id',
      '(_order: Order, id) => id',
      '(...args) => args.join()',
      'hash as (...args: never[]) => string',
    ];
    const code = keys.map((key) => `Bulkhead({ key: ${key} }); Retryable({ key: ${key}, waitDuration: ${key} });`);

    expect(errorsIn(code.join('\n'))).toEqual([]);
  });

  it('still has its result checked', () => {
    expect(errorsIn('Bulkhead({ key: (order: Order) => order })')).toEqual([
      expect.stringContaining("Type 'Order' is not assignable to type 'string | number"),
    ]);
  });
});

describe('a placeholder, in an editor', () => {
  it.each(DECORATORS)('is never spelled out in the hover or the error of an option of %s', (decorator) => {
    const options = optionsOf(decorator);
    const errors = errorsIn(options.map((option) => `${decorator}({ ${option}: new Date() });`).join('\n'));
    const hovers = options.map((option) => hoverAt(text.indexOf(`({ ${option}:`) + 3));

    expect(options).toContain('fallbackMethod');
    expect(errors.length).toBeGreaterThanOrEqual(options.filter((option) => option !== 'budget').length);
    expect([...hovers, ...errors].filter((shown) => shown.includes('${'))).toEqual([]);
  });

  it('is shown by name, where the option does not take any text', () => {
    expect(errorsIn("Bulkhead({ maxConcurrentCalls: '3', maxWaitDuration: '1s' })")).toEqual([
      `Type '"3"' is not assignable to type 'number | Placeholder | undefined'.`,
    ]);
    expect(hoverAt(text.indexOf('maxWaitDuration'))).toMatch(/: (core\.)?Duration \| undefined$/);
  });

  it('is taken in each of its forms', () => {
    const code = `
      Retryable({ maxAttempts: '\${tries}', waitDuration: '\${wait:1}s', retryExceptions: '\${errors}' });
      Retryable({ backoff: { multiplier: '\${growth:2}' }, budget: '\${budget}' });
      Bulkhead({ maxConcurrentCalls: \`\\\${\${name}.calls}\` });
      declare const plain: core.RetryOptions;
      const options: RetryableOptions = plain;`;

    expect(errorsIn(code)).toEqual([]);
  });
});
