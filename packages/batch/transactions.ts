/** What a `transaction` function is given to run: it commits when this resolves, and rolls back when it rejects. */
export type TransactionWork<Tx = unknown> = (tx: Tx) => Promise<void>;

export type Transaction<Tx> = (work: TransactionWork<Tx>) => PromiseLike<unknown>;

/** How a transaction ended, as far as can be seen from outside it. */
export type Ending =
  | { readonly kind: 'committed' }
  /** The work threw `error`. */
  | { readonly kind: 'workFailed'; readonly error: unknown }
  /** The transaction could not begin, or was given up while its work was running. */
  | { readonly kind: 'interrupted'; readonly error: unknown }
  /** The work was done, and then the transaction rejected. It may have committed or not. */
  | { readonly kind: 'commitFailed'; readonly error: unknown }
  /** The transaction resolved although its work was not done. */
  | { readonly kind: 'misused'; readonly problem: string };

/** `checkWanted` throws once the transaction has gone on without this run, which must then write nothing more. */
type Work<Tx> = (tx: Tx, checkWanted: () => void) => Promise<void>;

interface Run {
  state: 'running' | 'done' | 'failed';
  error?: unknown;
  settled?: Promise<void>;
}

function endingOf(run: Run | undefined, rejection: { error: unknown } | undefined): Ending {
  if (rejection) {
    // The work's own error says more than one from the rollback, or than a wrapping of it.
    if (run?.state === 'failed') return { kind: 'workFailed', error: run.error };
    return { kind: run?.state === 'done' ? 'commitFailed' : 'interrupted', error: rejection.error };
  }
  if (run?.state === 'done') return { kind: 'committed' };
  if (!run) return { kind: 'misused', problem: 'it resolved without calling work; call it, and return the promise' };
  if (run.state === 'running') return { kind: 'misused', problem: 'it resolved before work did; await work(tx)' };
  return { kind: 'misused', problem: 'it resolved although work rejected; roll back, then rethrow the error' };
}

/**
 * Runs `work` through a user's transaction function, which may call it several times, or not wait for it. Runs never
 * overlap, and none is left running when this resolves.
 */
export async function runTransaction<Tx>(transaction: Transaction<Tx>, work: Work<Tx>): Promise<Ending> {
  let latest: Run | undefined;
  let over = false;

  const startRun = (tx: Tx): Promise<void> => {
    const previous = latest;
    const run: Run = (latest = { state: 'running' });
    const checkWanted = (): void => {
      if (over || latest !== run) throw new Error("The step's transaction ended before its work did");
    };
    const result = (async () => {
      try {
        if (previous) await previous.settled;
        checkWanted();
        await work(tx, checkWanted);
        run.state = 'done';
      } catch (error) {
        [run.state, run.error] = ['failed', error];
        throw error;
      }
    })();
    run.settled = result.catch(() => undefined);
    return result;
  };

  let rejection: { error: unknown } | undefined;
  try {
    await transaction(startRun);
  } catch (error) {
    rejection = { error };
  }
  over = true;
  const ending = endingOf(latest, rejection);
  await latest?.settled;
  return ending;
}
