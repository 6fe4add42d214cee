import { setImmediate as nextTurn } from 'node:timers/promises';
import { processLogger, reportFailure, type PolicyEnvironment } from '../core/index.js';
import { CheckpointKeeper } from './checkpoint-keeper.js';
import { ChunkCommitter } from './chunk-committer.js';
import { NO_COUNTS, positionOf, skipCountOf, type StepCounts } from './counts.js';
import { stepLabel } from './errors.js';
import { Input } from './input.js';
import { Audience } from './listeners.js';
import { resolveStep, type ChunkStepOptions } from './options.js';
import { SkipRules } from './skips.js';

/**
 * Reads, processes and writes an input in chunks, one transaction each, and resolves to the counts. Failures are
 * retried, bad items are found and skipped, and any other error stops the step and comes out as it was thrown.
 *
 * @param environment A logger for warnings, and the clock of a retry that is given as options.
 */
export async function runChunkStep<In, Out = In, Tx = unknown>(
  options: ChunkStepOptions<In, Out, Tx>,
  environment: PolicyEnvironment = {},
): Promise<StepCounts> {
  const config = resolveStep(options, environment);
  const { name, checkpoint, signal } = config;
  const logger = environment.logger ?? processLogger;
  const report = (culprit: string, error: unknown): void =>
    reportFailure(logger, `${stepLabel(name)}: ${culprit}`, error);

  const input = new Input<In, Out>(config, report);
  try {
    if (signal?.aborted) throw signal.reason;
    const keeper = checkpoint && new CheckpointKeeper(config, checkpoint, logger);
    const resumed = (await keeper?.open()) ?? NO_COUNTS;
    const rules = new SkipRules(config, skipCountOf(resumed), report);
    const committer = new ChunkCommitter(config, rules, keeper, new Audience(config.listeners, report), resumed);
    await input.seek(positionOf(resumed), rules);
    while (!input.ended) {
      const chunk = await input.nextChunk(rules);
      if (chunk.length > 0) await committer.commit(chunk);
      // With an array and a synchronous driver, nothing else would let timers, requests or Ctrl-C through.
      await nextTurn();
    }
    if (committer.counts.commits > resumed.commits) await keeper?.checkLast(committer.counts);
    return { ...committer.counts };
  } finally {
    await input.close();
  }
}
