import { hasMethod } from '../core/index.js';

/** An RxJS Observable, told by its shape so that RxJS need not be there. */
export interface ObservableLike<T> {
  subscribe(...args: never[]): unknown;
  forEach(next: (value: T) => void): Promise<void>;
}

/** Waits for what a user's function returned. An Observable does nothing by itself, so it is run to its last value. */
export async function finished<T>(returned: T | PromiseLike<T> | ObservableLike<T>): Promise<T> {
  const value: unknown = await returned;
  if (!hasMethod(value, 'subscribe') || !hasMethod(value, 'forEach')) return value as T;
  let last: T | undefined;
  await (value as ObservableLike<T>).forEach((each) => (last = each));
  return last as T;
}
