import { ODDS } from './tuning.js';

/** How often attempts end in some way, and so how many in a row can no longer be chance. */
export class Odds {
  private rate = 0;

  constructor(private readonly run: { readonly chance: number; readonly lowestRate: number }) {}

  get unlikelyRun(): number {
    const { chance, lowestRate } = this.run;
    return Math.log(chance) / Math.log(Math.min(Math.max(this.rate, lowestRate), ODDS.highestRate));
  }

  record(happened: boolean): void {
    this.rate += (Number(happened) - this.rate) / ODDS.memory;
  }
}
