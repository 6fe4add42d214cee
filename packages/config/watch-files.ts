import { statSync, type Stats } from 'node:fs';
import { stat } from 'node:fs/promises';

const POLL_MS = 250;

const stampOf = (stats: Stats | undefined): string =>
  stats ? `${stats.ino}:${stats.size}:${stats.mtimeMs}:${stats.ctimeMs}` : 'absent';

function stampNow(file: string): string {
  try {
    return stampOf(statSync(file));
  } catch {
    return stampOf(undefined);
  }
}

/**
 * Calls `onChange` once the files have changed and then stood still for a moment. Returns the
 * function that stops watching. It does not keep the process alive.
 *
 * It polls by path. Change events follow an inode, so they lose a file that is renamed over or whose
 * symlink is swapped, cannot wait for a folder that is not there yet, and never come on some mounts.
 */
export function watchFiles(files: readonly string[], onChange: () => void): () => void {
  let reported = files.map(stampNow).join();
  let previous = reported;
  let timer: NodeJS.Timeout | undefined;

  const schedule = () => setTimeout(() => void poll(), POLL_MS).unref();
  const poll = async (): Promise<void> => {
    const stamps = await Promise.all(files.map((file) => stat(file).then(stampOf, () => stampOf(undefined))));
    if (!timer) return;
    timer = schedule();
    const current = stamps.join();
    const settled = current === previous;
    previous = current;
    if (!settled || current === reported) return;
    reported = current;
    onChange();
  };

  timer = schedule();
  return () => {
    clearTimeout(timer);
    timer = undefined;
  };
}
