import { expect } from '@jest/globals';
import { eventually } from '../support/redis-server.js';

/** An ioredis client whose script calls go through `around`. `requests` has what each script was asked. */
export function recording(client, around = (send) => send()) {
  const requests = [];
  return {
    requests,
    eval: (...args) => around(() => client.eval(...args)),
    evalsha(...args) {
      requests.push(JSON.parse(args.at(-1))[1]);
      return around(() => client.evalsha(...args));
    },
  };
}

/** A client whose own way to Redis can fail or stall, while other replicas' goes on. */
export function cuttable(client) {
  let gate = () => Promise.resolve();
  let open = () => undefined;
  return {
    ...recording(client, (send) => gate().then(send)),
    cut() {
      gate = () => Promise.reject(new Error('Connection is closed.'));
    },
    /** Resolves when `store`, which must have a breaker, has noticed. */
    cutOff(store) {
      this.cut();
      return eventually(() => expect(store.available).toBe(false));
    },
    hold() {
      const opened = new Promise((resolve) => (open = resolve));
      gate = () => opened;
    },
    mend() {
      gate = () => Promise.resolve();
      open();
    },
  };
}

/** A client that runs each script again, as ioredis does when a reply is lost, and gives the second answer. */
export const repeating = (client, between = () => undefined) =>
  recording(client, (send) => send().then(between).then(send));

/** A client that can run again, with the same tickets, the scripts that have run and whose request is `chosen`. */
export function replaying(client) {
  const sent = [];
  const recorder = recording(client, async (send) => {
    const request = recorder.requests.at(-1);
    const reply = await send();
    sent.push({ request, send });
    return reply;
  });
  return {
    ...recorder,
    async replay(chosen = () => true) {
      for (const { request, send } of [...sent]) if (chosen(request)) await send();
    },
  };
}

export const START_SECONDS = 1_700_000_000;

/** A client that runs the real scripts on a real Redis, except that their time is `clock`'s. */
export function onClock(client, clock) {
  return {
    evalsha: () => Promise.reject(new Error('NOSCRIPT')),
    eval(source, ...args) {
      const time = [START_SECONDS + Math.floor(clock.now() / 1000), (clock.now() % 1000) * 1000];
      expect(source).toContain("redis.call('TIME')");
      return client.eval(source.replace("redis.call('TIME')", '{ ARGV[2], ARGV[3] }'), ...args, ...time);
    },
  };
}
