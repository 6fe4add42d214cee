import { systemClock, type Timer } from '../core/index.js';
import type { Connection } from './connection.js';
import type { Members } from './members.js';
import { readTransitions, type TransitionsReply } from './scripts/breaker.js';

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

  /** It goes on for as long as there are breakers and Redis is available. */
  start(): void {
    if (this.polling) return;
    this.polling = true;
    void this.poll();
  }

  stop(): void {
    this.timer?.cancel();
  }

  private async poll(): Promise<void> {
    const { connection, members, cursor } = this;
    const reply = members.hasBreakers
      ? await connection.run(readTransitions, [this.key], { cursor }, (news: TransitionsReply) => news)
      : undefined;
    this.polling = connection.available && members.hasBreakers;
    if (this.polling) this.timer = systemClock.setTimer(() => void this.poll(), this.intervalMs, false);
    if (!reply) return;
    const [next, complete, ...ids] = reply;
    this.cursor = next;
    if (!complete || ids.length > 0) void members.each((each) => each.refresh(), complete ? new Set(ids) : undefined);
  }
}
