const WIDEST = 30;

type Output = Pick<NodeJS.WriteStream, 'isTTY' | 'columns' | 'write'>;

/** Redraws one line on a terminal. Anywhere else, such as in a log, it prints a line for each tenth. */
export class ProgressBar {
  private shownTenth = -1;

  constructor(
    private readonly total: number,
    private readonly output: Output,
  ) {}

  show(done: number, skipped: number): void {
    const { total, output } = this;
    const share = total > 0 ? Math.min(done / total, 1) : 1;
    const text = ` ${String(Math.floor(share * 100)).padStart(3)}%  ${done}/${total}, ${skipped} skipped`;
    // A line that wraps cannot be redrawn.
    const width = Math.max(Math.min(WIDEST, (output.columns || Infinity) - text.length - 3), 0);
    const line = `[${'#'.repeat(Math.floor(share * width)).padEnd(width, '-')}]${text}`;
    const tenth = Math.floor(share * 10);
    if (output.isTTY) output.write(`\r${line}\x1b[K`);
    else if (tenth > this.shownTenth) output.write(`${line}\n`);
    this.shownTenth = tenth;
  }

  end(): void {
    if (this.output.isTTY) this.output.write('\n');
  }
}
