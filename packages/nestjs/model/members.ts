import { unwrapped } from './wrapper.js';
import { annotationsOf, lineage, type MethodKey, type PolicyUse, type RecoverAnnotation } from './annotations.js';
import { signatureOf, type Method, type Signature } from './signature.js';

/** A method as a concrete class has it, with all that it inherits. */
export interface Member {
  readonly key: MethodKey;
  /** `ClassName.method`, for messages. */
  readonly label: string;
  /** The prototype whose function the class ends up with. */
  readonly owner: object;
  /** Whether a class further up has a method of this name too. */
  readonly overrides: boolean;
  readonly signature: Signature;
  /** The decorators on the method itself, a list for each class that has some, furthest first. */
  readonly uses: readonly (readonly PolicyUse[])[];
  readonly recover: RecoverAnnotation | undefined;
}

/** For static methods, the class itself stands where the prototype would. */
export function classNameOf(prototype: object): string {
  return (typeof prototype === 'function' ? prototype.name : prototype.constructor.name) || 'Anonymous';
}

export function membersOf(prototype: object): Map<MethodKey, Member> {
  const annotations = annotationsOf(prototype);
  const owners = lineage(prototype);
  const members = new Map<MethodKey, Member>();
  for (const [depth, owner] of owners.entries()) {
    for (const key of Reflect.ownKeys(owner)) {
      const value: unknown = Object.getOwnPropertyDescriptor(owner, key)!.value;
      if (key === 'constructor' || typeof value !== 'function' || members.has(key)) continue;
      const said = annotations.flatMap(({ methods }) => methods.get(key) ?? []);
      const injections = said.findLast((each) => each.injections.size > 0)?.injections ?? new Map();
      const above = owners.slice(depth + 1).filter((each) => Object.hasOwn(each, key));
      const overridden = above
        .map((each): unknown => unwrapped(each, key) ?? Object.getOwnPropertyDescriptor(each, key)!.value)
        .filter((each): each is Method => typeof each === 'function');
      members.set(key, {
        key,
        label: `${classNameOf(prototype)}.${String(key)}`,
        owner,
        overrides: above.length > 0,
        signature: signatureOf(prototype, key, unwrapped(owner, key) ?? (value as Method), injections, overridden),
        uses: said.map(({ uses }) => uses).filter((uses) => uses.length > 0),
        recover: said.findLast((each) => each.recover)?.recover,
      });
    }
  }
  return members;
}
