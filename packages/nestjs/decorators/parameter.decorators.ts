import { bindInApps } from '../binding/dispatch.js';
import { annotate, type Injection } from '../model/annotations.js';

function inject(injection: Injection): ParameterDecorator {
  return (target, key, index) => {
    if (key === undefined)
      throw new TypeError(`@${injection}() goes on a parameter of a guarded method, not of a constructor.`);
    annotate(target).method(key).injections.set(index, injection);
    bindInApps(target);
  };
}

/**
 * The parameter receives the attempt's `AbortSignal`, which aborts on a timeout. A signal that the
 * caller passes there is joined with it, and aborting that one ends the whole call.
 */
export function Signal(): ParameterDecorator {
  return inject('Signal');
}

/** The parameter receives the call's `CallContext`. */
export function Attempt(): ParameterDecorator {
  return inject('Attempt');
}
