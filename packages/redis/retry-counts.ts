import { randomBytes } from 'node:crypto';
import { systemClock, type RetryFailure, type RetryState, type StoreSubject } from '../core/index.js';
import type { Connection } from './connection.js';
import type { Keys } from './keys.js';
import { chargeRetries, clearRetries, readRetries, type RetriesReply } from './scripts/retries.js';
import { errorFromText, errorToText } from './stored-error.js';

/** Beyond this many keys, and charges for each, the oldest are forgotten and may count twice. */
const MOST_IN_DOUBT = { keys: 1000, charges: 16 };

const subjectOf = (instanceName: string): StoreSubject => ({ pattern: 'retry', instanceName });

/** Stateful retries' counts. Core counts a charge in memory when it gets no answer, so here that one must not count. */
export class RetryCounts {
  /** For each Redis key, the ids of the charges that were sent and never answered. */
  private readonly inDoubt = new Map<string, string[]>();

  constructor(
    private readonly connection: Connection,
    private readonly keys: Keys,
  ) {}

  async read(name: string, messageKeys: readonly string[]): Promise<(RetryState | undefined)[] | undefined> {
    // Lua cannot tell an empty list from an empty object.
    if (messageKeys.length === 0) return [];
    const keys = this.keys.retryCounts(name, messageKeys);
    return this.connection.run(subjectOf(name), { script: readRetries, keys, request: {} }, (reply: RetriesReply) =>
      reply.map((state, index) => {
        if (!state) return undefined;
        const [attempts, exhausted, elapsedMs, error, charges] = state;
        const countedInMemory = this.inDoubt.get(keys[index]!)?.filter((id) => charges.includes(id)).length ?? 0;
        return { attempts: attempts - countedInMemory, exhausted, elapsedMs, error: errorFromText(error) };
      }),
    );
  }

  async charge(
    name: string,
    messageKeys: readonly string[],
    failure: RetryFailure,
    capacity: number,
  ): Promise<boolean | undefined> {
    const index = this.keys.retryIndex(name);
    if (!this.connection.reaches(index)) return undefined;
    const counts = this.keys.retryCounts(name, messageKeys);
    const id = randomBytes(6).toString('hex');
    const request = { ...failure, error: errorToText(failure.error), capacity, id };
    const command = { script: chargeRetries, keys: [index, ...counts], request };
    const charged = await this.connection.run(subjectOf(name), command, (reply: boolean) => reply);
    if (charged === undefined) for (const key of counts) this.doubt(key, id);
    return charged;
  }

  async clear(name: string, messageKeys: readonly string[]): Promise<void> {
    const [subject, index] = [subjectOf(name), this.keys.retryIndex(name)];
    const counts = this.keys.retryCounts(name, messageKeys);
    for (const key of counts) this.inDoubt.delete(key);
    const clock = await this.connection.clockOf(subject, counts[0] ?? index);
    if (!clock) return;
    const request = { askedAt: clock(systemClock.now()) };
    await this.connection.run(subject, { script: clearRetries, keys: [index, ...counts], request }, () => undefined);
  }

  private doubt(key: string, id: string): void {
    const { inDoubt } = this;
    inDoubt.set(key, [...(inDoubt.get(key) ?? []), id].slice(-MOST_IN_DOUBT.charges));
    if (inDoubt.size > MOST_IN_DOUBT.keys) inDoubt.delete(inDoubt.keys().next().value!);
  }
}
