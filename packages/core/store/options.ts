import { describeValue, hasMethod, propertyOf } from '../errors/text.js';
import type { Findings, Layer, OptionTable } from '../options/description.js';

/** Options of the patterns whose state a fleet can share. */
export interface SharingOptions {
  /** Keeps the state in the `store`, together with every replica's instance of this name. @default false */
  shared?: boolean;
  /** What a shared instance does while the store does not answer: go by this process's state, or refuse calls. @default 'local' */
  whenStoreUnavailable?: 'local' | 'refuse';
}

export const sharingOptions = {
  shared: {
    type: 'boolean',
    default: false,
    description: "Keeps the state in the `store`, together with every replica's instance of this name.",
  },
  whenStoreUnavailable: {
    type: 'enum',
    values: ['local', 'refuse'],
    default: 'local',
    description:
      "What a shared instance does while the store does not answer: go by this process's state, or refuse calls.",
  },
} as const satisfies OptionTable;

/** An instance that is meant to be shared must not quietly go it alone. */
export function checkStore(given: Layer, store: unknown, { errors }: Findings): void {
  if (given.shared !== true || hasMethod(propertyOf(store, 'state'), 'join')) return;
  const found = store === undefined ? 'there is none' : `the one given is ${describeValue(store)} of another kind`;
  errors.push({
    key: 'shared',
    message: `needs a store, but ${found}; give \`store: new RedisStore(client)\` to ResilienceModule.forRoot(), or to the registry or constructor`,
  });
}
