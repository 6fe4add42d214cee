// By default cockatiel aborts the signal after every success, which is much of its cost.
import { threePolicies, through, withSignal } from './cockatiel.js';

export const three = (work) => through(threePolicies({ abortOnReturn: false }), work);
export const signal = (work) => withSignal(threePolicies({ abortOnReturn: false }), work);
