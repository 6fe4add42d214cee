import { randomBytes } from 'node:crypto';
import { systemClock } from '../core/index.js';
import type { Driver } from './drivers/driver.js';
import { isMigrating, isMoved, isOffline, isReplyLost, isUnknownScript } from './error-replies.js';
import { ticketOf, type Script, type ScriptReply } from './scripts/script.js';
import { ServerClock } from './server-clock.js';

const REPEAT_PAUSE_MS = 20;

export interface Command {
  readonly script: Script;
  readonly keys: readonly string[];
  /** It travels as JSON, as does the reply: every client and protocol leaves one text alone. */
  readonly request: object;
}

/** Hears how a command ends, once. */
export interface Recipient {
  /** A command is sent again only while this holds. */
  readonly waiting: boolean;
  /** Given this, the command also asks whether its server may evict keys. */
  readonly mayEvict?: ((policy: string) => void) | undefined;
  answer(reply: unknown): void;
  fail(error: unknown): void;
}

interface Run {
  readonly command: Command;
  readonly recipient: Recipient;
  readonly lane: string;
  readonly serial: number;
  /** The first error after which the command was sent again. */
  setback?: unknown;
}

/**
 * Runs scripts so that each takes effect at most once, and not after its sender has given up. A command
 * is sent again when its reply is lost, and clients hold commands for as long as they are disconnected,
 * so each carries a ticket: see `ticketOf`.
 */
export class ScriptRunner {
  readonly clock = new ServerClock();
  private readonly id = randomBytes(6).toString('hex');
  private readonly freeLanes: string[] = [];
  private lanes = 0;
  private serial = 0;

  constructor(
    private readonly driver: Driver,
    private readonly validMs: number,
  ) {}

  run(command: Command, recipient: Recipient): Readonly<Pick<Run, 'setback'>> {
    const lane = this.freeLanes.pop() ?? this.id + (this.lanes++).toString(36).padStart(4, '0').slice(-4);
    const run: Run = { command, recipient, lane, serial: ++this.serial };
    this.send(run, 'evalSha');
    return run;
  }

  private send(run: Run, method: 'eval' | 'evalSha'): void {
    const { script, keys, request } = run.command;
    const sentAt = systemClock.now();
    const ticket = ticketOf(run.lane, run.serial, this.clock.at(sentAt) + this.validMs);
    const failed = (error: unknown): void => this.failed(run, error, method);
    try {
      const text = JSON.stringify(run.recipient.mayEvict ? [ticket, request, true] : [ticket, request]);
      this.driver
        .send(method, method === 'eval' ? script.source : script.sha, keys, text)
        .then((reply) => this.answered(run, reply, sentAt), failed);
    } catch (error) {
      queueMicrotask(() => failed(error));
    }
  }

  private answered(run: Run, text: unknown, sentAt: number): void {
    try {
      const [seconds, microseconds, reply, policy] = JSON.parse(String(text)) as ScriptReply;
      this.clock.observe(seconds * 1000 + microseconds / 1000, sentAt);
      // Too late by Redis's clock but not by ours: one of the two has jumped, or this process stood still.
      if (reply === undefined) return this.repeat(run, 'evalSha');
      this.freeLanes.push(run.lane);
      run.recipient.answer(reply);
      if (policy) run.recipient.mayEvict?.(policy);
    } catch (error) {
      run.recipient.fail(error);
    }
  }

  private failed(run: Run, error: unknown, method: 'eval' | 'evalSha'): void {
    if (method === 'evalSha' && isUnknownScript(error)) return this.repeat(run, 'eval');
    if (!this.mayPass(run, error)) return this.abandon(run, error);
    run.setback ??= error;
    systemClock.setTimer(() => this.repeat(run, 'evalSha'), REPEAT_PAUSE_MS, false);
  }

  /** Whether to send the command again. After a lost reply, only that can tell what it took, so that nothing counts twice. */
  private mayPass(run: Run, error: unknown): boolean {
    if (isMoved(error)) return this.driver.clustered;
    return isMigrating(error) || isReplyLost(error) || (isOffline(error) && isReplyLost(run.setback));
  }

  private repeat(run: Run, method: 'eval' | 'evalSha'): void {
    if (run.recipient.waiting) this.send(run, method);
    else this.abandon(run, run.setback ?? new Error('no longer awaited'));
  }

  private abandon({ lane, recipient }: Run, error: unknown): void {
    this.freeLanes.push(lane);
    recipient.fail(error);
  }
}
