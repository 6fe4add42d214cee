// The entry point `nestjs-seawall/simulate`. What is exported here stays for good.
export type { Change, Conditions, FanOut, Pause, Scenario, WorkerPool } from './engine/scenario.js';
export { meetsGoal, type Goal, type Moment, type Scores } from './engine/scores.js';
export { simulate, unprotected, type PolicyFactory, type SimulatedPolicy } from './engine/simulate.js';
export { standardOutages, type Outage, type Traffic } from './standard-outages.js';
