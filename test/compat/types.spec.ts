import { describe, expect, it } from '@jest/globals';
import { compileErrors } from '../../scripts/compat/programs.js';
import { RELEASES, TODAY } from '../../scripts/compat/releases.js';
import { typeChangesSince } from '../../scripts/compat/type-changes.js';
import { account } from './account.js';

const matching = (pattern) => (change) => pattern.test(change);

/** Each of these has a step in docs/upgrading.md. */
const DIFFERENCES = [
  {
    releases: ['0.1.0'],
    reason: 'A retry has more reasons to give up.',
    covers: matching(/^RetryEvents\..*\.reason may now be '(deadline|oneShotArgument|deadTransaction)'$/),
  },
  {
    releases: ['0.1.0', '0.2.0'],
    reason: "RetryEvent's reasons are open, so that a record of either release's compiles.",
    covers: matching(/^RetryEvent\.reason may now be string/),
  },
  {
    releases: ['0.1.0'],
    reason: 'A store has a third event.',
    covers: matching(/^StoreEvent.* may now be 'STORE_COMMAND_FAILED'$/),
  },
  {
    releases: ['0.2.0'],
    reason: "That event has a downtimeMs, which 0.1.0's listeners read of every event but STORE_LOST.",
    covers: matching(/^StoreEvent now needs downtimeMs$/),
  },
  {
    releases: ['0.1.0'],
    reason: 'The option jitter also takes a duration.',
    covers: matching(/Options\b.*\.jitter may now be (number|`.*`)$/),
  },
  {
    releases: ['0.2.0'],
    reason: "A config's jitter is typed as a word, as in 0.1.0.",
    covers: matching(/^RetryConfig\.jitter no longer takes number$/),
  },
  {
    releases: ['0.2.0'],
    reason:
      "Spring's words for times take more than a duration, so that an interface for 0.1.0 may have its own by those names.",
    covers: matching(/\.(delay|maxDelay|timeout) may now be (null|true|false|object .*)$/),
  },
  {
    releases: ['0.2.0'],
    reason: 'A LoadedConfig that was written for 0.1.0 lacks the later patterns.',
    covers: matching(/^LoadedConfig\.(adaptive|hedge|cache) may now be undefined$/),
  },
];

describe.each(RELEASES)('the types of %s', (version) => {
  it("compile its programs, and so do today's", () => {
    expect(compileErrors(version, version)).toEqual([]);
    expect(compileErrors(version, TODAY)).toEqual([]);
  });

  it('have changed only as listed', () => {
    expect(account(version, typeChangesSince(version), DIFFERENCES)).toEqual({ unexpected: [], missing: [] });
  });
});
