import type { Surroundings } from './command.js';

const BAR = 20;
const ERASE_LINE = '\r\x1b[K';

/** One line of a terminal that is written over. With no terminal it shows nothing. */
export class ProgressLine {
  constructor(private readonly terminal: Surroundings['terminal']) {}

  show(done: number, activity: string): void {
    const line = `[${'#'.repeat(Math.round(BAR * done)).padEnd(BAR, '.')}] ${activity}`;
    // A line that wraps could not be erased.
    this.terminal?.write(ERASE_LINE + line.slice(0, (this.terminal.columns || 80) - 1));
  }

  erase(): void {
    this.terminal?.write(ERASE_LINE);
  }
}
