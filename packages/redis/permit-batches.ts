import { setImmediate } from 'node:timers';
import type { Address, PermitAnswer, PermitRequest } from '../core/index.js';
import type { Connection } from './connection.js';
import type { Keys } from './keys.js';
import type { Reporter } from './reporter.js';
import { takePermits, type PermitsReply } from './scripts/permits.js';

/** Keeps each script short, and lets Redis work on one batch while the next is gathered. */
const LARGEST_BATCH = 32;

interface Batch {
  readonly keys: string[];
  readonly requests: PermitRequest[];
  readonly resolvers: ((answer: PermitAnswer | undefined) => void)[];
}

/** Sends what one limiter asks in one turn of the event loop, for whichever of its keys, as one command. */
export class PermitBatches {
  private readonly byName = new Map<string, Batch>();
  private unanswered = 0;

  constructor(
    private readonly connection: Connection,
    private readonly keys: Keys,
    private readonly reporter: Reporter,
  ) {}

  take(address: Address, request: PermitRequest): Promise<PermitAnswer | undefined> {
    const key = this.keys.rateLimiter(address);
    if (!this.connection.reaches(key)) return Promise.resolve(undefined);
    const batch = this.byName.get(address.name) ?? this.open(address.name);
    return new Promise((resolve) => {
      batch.keys.push(key);
      batch.requests.push(request);
      if (batch.resolvers.push(resolve) === LARGEST_BATCH) void this.send(address.name, batch);
    });
  }

  /** Sends all that has gathered, and resolves when that is answered. */
  flush(): Promise<unknown> {
    return Promise.all([...this.byName].map(([name, batch]) => this.send(name, batch)));
  }

  private readonly sendAll = (): void => {
    for (const [name, batch] of this.byName) void this.send(name, batch);
  };

  private open(name: string): Batch {
    const batch: Batch = { keys: [], requests: [], resolvers: [] };
    if (this.byName.size === 0) {
      // A lone call is not kept waiting for company.
      if (this.unanswered === 0) void Promise.resolve().then(this.sendAll);
      else setImmediate(this.sendAll);
    }
    this.byName.set(name, batch);
    return batch;
  }

  private async send(name: string, { keys, requests, resolvers }: Batch): Promise<void> {
    this.byName.delete(name);
    this.unanswered++;
    const subject = { pattern: 'rateLimiter', instanceName: name } as const;
    const answers = await this.connection.run(
      subject,
      { script: takePermits, keys, request: requests },
      (reply: PermitsReply) =>
        reply.map((each, index) => {
          if (typeof each === 'string') return void this.reporter.failed(subject, keys[index]!, new Error(each));
          const [balance, periodAgeMs, refusedWaitMs, spare, ...waits] = each;
          return { balance, periodAgeMs, refusedWaitMs, waits, spare: spare || undefined };
        }),
    );
    this.unanswered--;
    resolvers.forEach((resolve, index) => resolve(answers?.[index]));
  }
}
