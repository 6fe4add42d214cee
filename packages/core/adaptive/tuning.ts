// Every number by which Adaptive decides, with its reason. Times are given in deadlines or latencies, so that they hold
// at any scale. After changing one, run the tests in test/adaptive.

/** After this many deadlines with no attempt, whatever was believed is out of date. */
export const IDLE_DEADLINES = 10;

export const TRAFFIC = {
  /** Calls over which their rate is averaged. */
  memory: 16,
  /** A replica with fewer calls in a deadline cannot make a queue alone, and sees too few answers to watch one grow. */
  few: 6,
};

export const LATENCY = {
  /** Answers in the long mean, which must be steady even with a heavy tail. */
  memory: 200,
  /** Answers in the recent mean, which the limit follows within a round trip or two. */
  recent: 8,
  /** One answer counts for at most this many recent means, so that a lone straggler does not cut the limit. */
  outlier: 5,
  /** The usual latency rises over this many deadlines. A mean that kept up with a queue would make it look usual. */
  rise: 20,
  /** The share of the deadline that answers may take under a limit. The rest is for their scatter, and for waiting. */
  ceiling: 0.4,
  /** A slow upstream's ceiling is this many times its usual latency, which leaves the limit room to grow. */
  headroom: 1.5,
  /** The ceiling may be this many usual latencies, so as to keep a share of a queue that other clients also fill. */
  reach: 2.4,
  /** But it then stays this many mean deviations under this share of the deadline. */
  scatter: 3,
  latest: 0.9,
  /** After a measurement it resumes at this share of the earlier rate of answers, which may have been falling. */
  resume: 0.7,
  /** With this many mean deviations to spare, over nine answers in ten come in time. */
  deviations: 2,
  /** A timeout is a real wait from this many usual latencies on. A quicker one is some gateway's way to refuse. */
  timeout: 3,
  /** That attempts are ended before the deadline is believed for this many deadlines. */
  timeoutExpiry: 30,
};

export const ODDS = {
  /** Attempts over which the rate of failures, or of timeouts, is averaged. */
  memory: 50,
  /** At a rate of 1 no run would ever be unlikely. */
  highestRate: 0.95,
};

export const QUEUE = {
  /** The fewest slow answers from which their rate can be told. */
  answers: 6,
  /** They may have been few by bad luck, so they are taken to be this many standard deviations more. */
  luck: 2,
  /** A call sent now is about to be too late if the calls ahead of it need this share of the deadline. */
  ahead: 0.75,
  /** The latency must have risen by this factor. One that is high and steady is no growing queue. */
  rise: 1.5,
  /** The calls in flight must have grown by this factor. A worker pool's never do, and its queue does no harm. */
  growth: 1.3,
  /** Answers that come at an even rate lie, on average, halfway through their time. Later means that they are speeding up. */
  even: 0.55,
  /** The latest call to be answered must be this share of the ceiling old, which no short stall makes it. */
  behind: 0.75,
  /** However far off the deadline is, an answer is slow at this many times the usual, and has been queued at this many. */
  slow: 2,
  queued: 8,
  /** It must also be this many mean deviations above the usual, which a scattered latency seldom is by chance. */
  deviations: 3,
  /** A run of timeouts is unlikely at these odds. With no timeout on record that is two, for replicas that see little. */
  run: { chance: 1e-3, lowestRate: 0.03 },
};

export const LIMIT = {
  /** This many times the calls that keep every worker busy: enough for a heavy tail, and too few to thrash a database. */
  gain: 3,
  /** It first only holds calls back, for this many deadlines. Most overloads pass by then, and need no measuring. */
  holding: 3,
  /** Meanwhile answers may take this share of the deadline. */
  holdingShare: 0.6,
  /** The attempts that measure the usual latency. */
  sample: 16,
  /** This many will do if they are as usual, or so slow that more would cost calls their answers. */
  fewest: 3,
  /** A sample is as usual up to this many times the usual latency. */
  asUsual: 1.3,
  /** If even a few calls take this share of the deadline, the upstream is slow in itself, and no limit can help. */
  slower: 0.55,
  /** It measures again when the rate of answers falls to this share of its best, since calls may have become dearer. */
  fallen: 0.55,
  /** That rate is counted over this many answers, and must be poor so many times in a row, which a queue that drains is not. */
  period: 32,
  poorPeriods: 2,
  /** It also measures again after this many deadlines. Each measurement idles some workers, so it is rare. */
  expiry: 30,
  /** The first measurement, and one that changes the latency by this factor, may have met a leftover queue. It is checked this soon. */
  surprise: 2,
  check: 3,
  /** A later measurement sends this share of the calls that would fill the workers, to find a queue inside the usual latency. */
  depth: 0.6,
  /** The first leaves at most this share of the calls in flight, or it would show nothing. */
  firstDepth: 0.3,
  /** The limit is left alone unless it is off by this factor, so that listeners do not hear of every answer. */
  step: 1.1,
  /** A replica with few calls sets a limit only if answers usually take less than this share of the deadline. */
  quick: 0.25,
  /** Its lowest limit: one call, then a rest of four times its length. */
  least: 0.2,
  /** The limit is lifted after this many deadlines and answers with no call held back or queued. A pause between bursts is not enough. */
  calm: 1,
  calmAnswers: 8,
};

export const PACE = {
  /** The fewest attempts over which the share of refusals, and the rate of the others, are measured. */
  block: 24,
  /** A smaller share of refusals is left alone: it may be one tenant's, and a pace would save the upstream little. */
  share: 0.4,
  /** This share is enough in a block with a long run of 429s. */
  shareWithRun: 0.28,
  /** How far blocks must pass that share, in sum, for it not to be chance. */
  evidence: 0.25,
  /** While calls can wait, a refusal loses one for nothing. So it sends barely more than gets through. */
  narrow: 1.05,
  /** Once calls are shed anyway, it sends enough to use a whole quota, and to keep a server with a short queue busy. */
  wide: { throttled: 1.3, failed: 1.7 },
  /** A pace has proved itself once it has had this many more answers than its bar asks for. */
  proof: 20,
  /** The bar allows at most this share of refusals, which must be under the share that starts a pace. */
  highestBar: 0.33,
  /** Blocks after which a pace that has not proved itself is given up. Other replicas may need as long to slow down. */
  chances: 2,
  /** A block also counts against it if this many times fewer got through than with no pace. */
  fewer: 1.25,
  /** This many times fewer cannot be chance, and ends it at once. */
  farFewer: 1.6,
  /** A pace that sheds calls is dropped after this many deadlines, to see again what gets through without one. */
  expiry: 30,
  /** A block counts against the pace if its share of refusals is this much over the bar. */
  tolerance: 0.07,
  /** Blocks for which no pace is then tried, and the factor by which that grows each time, up to a most. */
  excuse: { blocks: 4, growth: 4, most: 512 },
  /** The pace quickens after this many answers in a row, or after fewer once calls are shed, or if it was measured on fewer. */
  calm: 24,
  calmWhileShedding: 8,
  /** By this factor with each further answer, and it is lifted after this many. */
  growth: 1.15,
  lifted: 24,
  /** A pace with more than this share of a deadline between attempts would learn too slowly. Probes do better. */
  slowest: 0.5,
  /** A spell of refusals that lasts more deadlines than this is left to probes. */
  longestSpell: 2,
};

export const OUTAGE = {
  /** A run of failures is an outage at these odds. With few failures on record that is eight. */
  run: { chance: 1e-5, lowestRate: 0.2 },
  /** This share of the attempts since the run began must have ended, since failures come back sooner than answers. */
  unbroken: 0.8,
  /** Probes are this share of the outage's age apart, which is about what is lost by noticing its end late. */
  ageShare: 1 / 16,
  /** But at least and at most these shares of the deadline. */
  shortest: 0.01,
  longest: 0.7,
  /** At first they spread out faster, since calls wait for them, and a worker pool loses an item with each. */
  young: { ageShare: 1 / 3, longest: 1 / 10 },
  /** In heavy traffic, one call in this many is a probe. */
  every: 30,
  /** A probe that has lasted this many times as long as the last failure is probably being worked on, so another may go. */
  outlasting: 2,
  /** `Retry-After` speaks for all callers once this many failures in a row have carried it. */
  asking: 8,
  /** Even then a probe goes after this share of the outage's age, as many servers ask for a fixed time. */
  askedShare: 0.25,
  /** A server may ask for any wait, but we look again after this long. */
  longestAskedMs: 60_000,
};

export const PATIENCE = {
  /** Trouble is young for a deadline, plus this many times as long as its failures take. A hang may be a pause. */
  failures: 4,
  /** It is over when no call has been lost for this many deadlines. */
  calm: 2,
  /** Early refusals may come this many times as fast as calls did while they waited, after this many to begin with. */
  headroom: 1.5,
  spare: 10,
  /** If they come faster, trouble is young again for twice as long, up to this many times the usual. */
  longestStretch: 64,
  /** In lasting trouble this many calls wait, so that no turn is wasted. */
  brief: 4,
  /** Trouble is also over once this many calls in a row have had no wait. */
  unhindered: 24,
  /** While calls are lost anyway, a turn goes to one that has this share of the deadline left. */
  fresh: 0.75,
  /** A waiting call is shed after this share of its time, so that its caller learns that it never ran. */
  lastMoment: 0.98,
};

export const RETRIES = {
  /** Retries that each call pays for, so that an upstream in trouble gets little more than it is asked. */
  earned: 0.22,
  /** Retries that can be saved up, besides what the calls in flight have earned. */
  saved: 10,
  /** The first wait is at most this many usual latencies. */
  wait: 3,
};

/** The event loop alone delays answers by this much, so less says nothing about the upstream. */
export const JITTER_MS = 10;

/** Pauses of this process are looked for once in each usual latency, since shorter ones make no call slow. */
export const PAUSES = {
  /** But at least this often, as a share of the deadline, for a slow upstream or one that has not answered yet. */
  longestTick: 1 / 8,
  /** A pause is twice a tick or more, and one within the jitter is none. */
  shortestTickMs: JITTER_MS / 2,
};
