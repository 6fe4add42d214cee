import { isRecord, type ErrorMatcher } from '../../core/index.js';
import { annotate } from '../model/annotations.js';
import { bindInApps } from '../binding/dispatch.js';

export interface RecoverOptions {
  /** The errors that it handles; `'any'` is everything that can be thrown. @default the type of its first parameter */
  errors?: ErrorMatcher | readonly ErrorMatcher[];
  /** The only methods that it serves. @default every guarded method of the class whose parameters fit */
  for?: string | readonly string[];
}

/**
 * Marks a fallback that takes `(error, ...leading arguments)`, or the leading arguments alone. It runs once,
 * after every policy has given up. The nearest error class wins, then the longer signature.
 *
 * Name its errors, as in `@Recover('transient')` or `@Recover('any')`, and it needs no type metadata.
 */
export function Recover(...errors: readonly ErrorMatcher[]): MethodDecorator;
export function Recover(options: RecoverOptions): MethodDecorator;
export function Recover(...given: readonly unknown[]): MethodDecorator {
  const [first] = given;
  if (isRecord(first) && Object.hasOwn(first, 'constructor')) {
    throw new TypeError('@Recover needs its parentheses: write @Recover().');
  }
  const { errors = [], for: methods = [], ...unknown } = isRecord(first) ? first : { errors: given };
  const listed = [errors].flat(2);
  return (target, key, descriptor?: PropertyDescriptor) => {
    if (typeof descriptor?.value !== 'function') {
      throw new TypeError(`@Recover cannot mark ${String(key)}, which is a property or accessor. Make it a method.`);
    }
    annotate(target).method(key).recover = {
      errors: listed,
      anyError: listed.includes('any'),
      for: [methods].flat(),
      unknownKeys: Object.keys(unknown),
    };
    bindInApps(target);
  };
}
