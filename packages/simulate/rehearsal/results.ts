import type { Scores } from '../engine/scores.js';
import type { Outage } from '../standard-outages.js';

export const CONTENDERS = ['yours', 'unprotected', 'adaptive'] as const;

export type Contender = (typeof CONTENDERS)[number];

export const LABELS: Record<Contender, string> = {
  yours: 'Your settings',
  unprotected: 'No protection',
  adaptive: 'Adaptive',
};

/** Undefined for a run that was stopped, because it retried too often. */
export type Outcome = Scores | undefined;

export interface OutageResult extends Readonly<Record<Contender, Outcome>> {
  readonly outage: Outage;
}
