import { StoreUnavailableError, type RefusalError } from '../errors/errors.js';

/** Makes a pattern's usual refusal, which fallbacks and filters know already, say that the store is the reason. */
export function blamingStore<E extends RefusalError>(refusal: E): E {
  refusal.message += ', because its shared store is unavailable';
  const value = new StoreUnavailableError(refusal.instanceName);
  return Object.defineProperty(refusal, 'cause', { value, writable: true, configurable: true });
}
