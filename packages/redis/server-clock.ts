import { systemClock } from '../core/index.js';

/** Redis's clock as seen from here. It is taken to agree with this process's until a reply shows otherwise. */
export class ServerClock {
  private aheadMs = 0;

  /** What Redis's clock shows when this process's shows `time`. */
  at(time: number): number {
    return time + this.aheadMs;
  }

  /** Redis read `serverTime` between `sentAt` and now. A slow reply proves little, and so changes little. */
  observe(serverTime: number, sentAt: number): void {
    this.aheadMs = Math.min(Math.max(this.aheadMs, serverTime - systemClock.now()), serverTime - sentAt);
  }
}
