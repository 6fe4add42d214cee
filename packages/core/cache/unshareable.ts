import { holdsIterator } from '../call/iterators.js';
import { oneShotsIn } from '../call/one-shot.js';
import { hasMethod, isObject, propertyOf } from '../errors/text.js';

/** What a body gives in place of a result that cannot be shared. An error would count against the upstream. */
export class Unshareable {
  /** `complaint` follows "cannot share", and ends with the fix. */
  constructor(readonly complaint: string) {}
}

/** Also one that is empty or has been read, so that a method is refused from its first call and not now and then. */
const isOneShot = (value: object): boolean =>
  typeof propertyOf(value, 'bodyUsed') === 'boolean' ||
  hasMethod(value, 'getReader') ||
  (hasMethod(value, 'pipe') && hasMethod(value, 'read'));

/** Why `value` cannot go to more than one caller, if it cannot. */
export function complaintAbout(value: unknown): string | undefined {
  if (!isObject(value)) return undefined;
  if (value instanceof Unshareable) return value.complaint;
  if (hasMethod(value, 'subscribe') && hasMethod(value, 'pipe'))
    return 'an Observable inside a Promise, since each subscriber would do its work again. Return its value, as firstValueFrom() gives it';
  if (!isOneShot(value) && !holdsIterator([value]) && !oneShotsIn([value])) return undefined;
  return 'a response, stream or iterator, which can be read only once. Return what it holds, as in `return response.json()`';
}
