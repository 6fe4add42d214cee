import { systemClock, type Timer } from '../core/index.js';
import type { Connection } from './connection.js';
import type { Members } from './members.js';
import { readTransitions, type TransitionsReply } from './scripts/breaker.js';

const SUBJECT = { pattern: 'circuitBreaker', instanceName: undefined } as const;
const WITHOUT_LOG_MS = 1000;

/**
 * Tells breakers when another replica has moved them. It reads a log from a cursor, in one request
 * however many breakers there are. Unlike a subscriber it cannot miss a message without knowing,
 * and it notices when Redis stalls or has lost its data.
 */
export class TransitionFeed {
  private cursor: string | undefined = undefined;
  private polling = false;
  private timer: Timer | undefined = undefined;

  constructor(
    private readonly connection: Connection,
    private readonly members: Members,
    private readonly key: string,
    private readonly intervalMs: number,
  ) {}

  /** It goes on for as long as there are breakers and their master is available. */
  start(): void {
    if (this.polling || !this.connection.reaches(this.key)) return;
    this.polling = true;
    void this.poll();
  }

  stop(): void {
    this.timer?.cancel();
  }

  private async poll(): Promise<void> {
    const { connection, members, cursor } = this;
    const command = { script: readTransitions, keys: [this.key], request: { cursor } };
    const reply = members.hasBreakers
      ? await connection.run(SUBJECT, command, (news: TransitionsReply) => news)
      : undefined;
    // Redis is there but the log cannot be read, so each breaker has to ask for itself.
    if (!reply && connection.reaches(this.key)) await members.eachBreaker((each) => each.refresh());
    this.polling = connection.reaches(this.key) && members.hasBreakers;
    const intervalMs = reply ? this.intervalMs : Math.max(this.intervalMs, WITHOUT_LOG_MS);
    if (this.polling) this.timer = systemClock.setTimer(() => void this.poll(), intervalMs, false);
    if (!reply) return;
    const [next, complete, ...ids] = reply;
    this.cursor = next;
    if (!complete || ids.length > 0) void members.each((each) => each.refresh(), complete ? new Set(ids) : undefined);
  }
}
