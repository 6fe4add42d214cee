import type { Attempt } from './attempt.js';

/** It sends this many times the rate that got through, so that it finds a quota that has grown. */
const HEADROOM = 1.3;
/** The rate is measured over about this many attempts, or over one whole period of the quota if that has more. */
const MEMORY = 50;
/** With no refusal for this many times as long as they last went on, the quota has probably grown. */
const CALM = 5;

/**
 * How far apart attempts must begin, for an upstream that has a quota. Refusals come in spells. From the start of one
 * spell to the start of the next is a whole period of the quota, however long that is, so what got through in that
 * time is its rate. Within a spell, each pause is half as long as the spell has lasted.
 */
export class Pace {
  pacing = false;
  /** The time between attempts that was measured; 0 until there has been a second spell. */
  private measuredMs = 0;
  private nextAt = 0;
  private spell = { startedAt: 0, lastAt: 0, lastNumber: -Infinity };
  /** How long recent spells have lasted, at most. */
  private spellMs = 0;
  /** Attempts begun since the last refusal. */
  private unrefused = 0;
  /** Over recent periods. */
  private accepted = 0;
  private elapsedMs = 0;
  /** When an attempt last had to wait for the pace. */
  private heldAt = 0;

  constructor(
    private readonly bounds: { readonly deadline: number },
    private readonly changed: (reason: string) => void,
  ) {}

  /** The time between attempts now. */
  gapMs(now: number): number {
    if (!this.pacing || this.measuredMs === 0) return 0;
    const calm = Math.max((now - this.spell.lastAt) / (CALM * this.spellMs), this.unrefused / (2 * MEMORY));
    return calm > 1 ? this.measuredMs / 4 ** (calm - 1) : this.measuredMs;
  }

  /** How long an attempt must wait. */
  delayMs(now: number): number {
    if (!this.pacing || this.nextAt <= now) return 0;
    this.heldAt = now;
    return this.nextAt - now;
  }

  began(now: number): void {
    if (!this.pacing) return;
    const gap = this.gapMs(now);
    this.unrefused++;
    // Calls come in clumps, and timers late, so a few may catch up on the time that was left unused.
    this.nextAt = Math.max(this.nextAt, now - Math.max(4 * gap, 4)) + gap;
    const calmMs = now - Math.max(this.spell.lastAt, this.heldAt);
    if (calmMs <= 2 * CALM * this.spellMs || this.unrefused < MEMORY / 2) return;
    this.pacing = false;
    this.changed('no call has been throttled or held back for a while');
  }

  throttled({ number, startedAt }: Attempt, now: number, retryAfterMs = 0): void {
    const began = !this.pacing;
    if (began) {
      this.pacing = true;
      this.measuredMs = this.spellMs = this.accepted = this.elapsedMs = 0;
    }
    if (began || number > this.spell.lastNumber + 1) {
      if (!began) this.measure(number - this.spell.lastNumber - 1, startedAt - this.spell.startedAt);
      this.spell = { startedAt, lastAt: now, lastNumber: number };
    }
    const { spell } = this;
    spell.lastAt = now;
    spell.lastNumber = Math.max(spell.lastNumber, number);
    this.unrefused = 0;
    const pause = Math.min((now - spell.startedAt) / 2, 0.75 * this.bounds.deadline);
    this.nextAt = Math.max(this.nextAt, now + Math.max(pause, retryAfterMs));
    this.spellMs = Math.max(this.spellMs, this.nextAt - spell.startedAt, this.measuredMs);
    if (began) this.changed('the upstream throttled a call');
  }

  private measure(accepted: number, periodMs: number): void {
    const kept = Math.exp(-accepted / MEMORY);
    this.accepted = this.accepted * kept + accepted;
    this.elapsedMs = this.elapsedMs * kept + periodMs;
    this.measuredMs = this.elapsedMs / this.accepted / HEADROOM;
    this.spellMs *= Math.max(kept, 0.7);
  }
}
