// The entry point `nestjs-seawall/batch`. What is exported here stays for good.
export type { Checkpoint, CheckpointStore } from './checkpoint.js';
export { runChunkStep } from './chunk-step.js';
export type { StepCounts, StepProgress } from './counts.js';
export { CheckpointError, CommitUncertainError, ReaderStoppedError, SkipLimitExceededError } from './errors.js';
export type { StepListener } from './listeners.js';
export type { ChunkStepOptions } from './options.js';
export { Unreadable, type Reader, type SeekableReader } from './reader.js';
export type { Skip, SkipPolicy } from './skips.js';
export type { SqlCheckpointStoreOptions } from './sql/options.js';
export { SqlCheckpointStore } from './sql/sql-checkpoint-store.js';
export type { SqlClient } from './sql/client.js';
export type { TransactionWork } from './transactions.js';
