// Which runs the present code is a part of. A call that joined one of those would wait for itself.
import { AsyncLocalStorage } from 'node:async_hooks';
import { setTimeout } from 'node:timers';

/** Innermost first. Timers and sockets that a run has made keep this, so it holds nothing once the run has ended. */
interface Lineage {
  subject: object | undefined;
  readonly outer: Lineage | undefined;
}

/** Before Node 24, a storage that is on slows every promise of the process, and switching it costs several misses. */
const OFF_AFTER_MS = 1000;

const lineages = new AsyncLocalStorage<Lineage>();
let running = 0;
let switchingOff = false;

function switchOffIfIdle(): void {
  switchingOff = false;
  if (running === 0) lineages.disable();
}

/** Whether the present code was started by a run for `subject` that is still going. */
export function isInsideRunFor(subject: object): boolean {
  for (let each = lineages.getStore(); each; each = each.outer) if (each.subject === subject) return true;
  return false;
}

export function runFor(subject: object, work: () => Promise<unknown>): Promise<unknown> {
  let outer = lineages.getStore();
  while (outer && !outer.subject) outer = outer.outer;
  const lineage: Lineage = { subject, outer };
  const end = (): void => {
    lineage.subject = undefined;
    if (--running > 0 || switchingOff) return;
    switchingOff = true;
    // It belongs to the process, and so to no policy's clock.
    setTimeout(switchOffIfIdle, OFF_AFTER_MS).unref();
  };
  running++;
  const outcome = lineages.run(lineage, work);
  outcome.then(end, end);
  return outcome;
}
