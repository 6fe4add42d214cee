import { describe, expect, it } from '@jest/globals';
import { Injectable, Module } from '@nestjs/common';
import {
  Bulkhead,
  CircuitBreaker,
  CircuitBreakerRegistry,
  Recover,
  Retryable,
  RetryRegistry,
  RetryVetoedError,
  TimeLimiter,
  type RetryListener,
} from 'nestjs-seawall';
import { defer, lastValueFrom, Observable } from 'rxjs';
import { boot } from '../support/boot.js';
import { hang, inTurn, rejectionOf, settle } from '../support/watched-calls.js';
import { finished } from './outcomes.js';

const down = new Error('down');

@Injectable()
class Journal {
  lines = [];
}

const listenerClass = (label) => {
  @Injectable()
  class Listener implements RetryListener {
    constructor(private readonly journal: Journal) {}
    open = () => void this.journal.lines.push(`${label} open`);
    onError = () => void this.journal.lines.push(`${label} onError`);
    onSuccess = () => void this.journal.lines.push(`${label} onSuccess`);
    close = () => void this.journal.lines.push(`${label} close`);
  }
  return Listener;
};

describe('retry listeners that are providers', () => {
  const [Global, Own] = [listenerClass('global'), listenerClass('own')];

  @Injectable()
  class Films {
    @Retryable({ name: 'cast', waitDuration: 0 })
    async usual(work) {
      return work();
    }
    @Retryable({ name: 'cast', listeners: [Own, 'by token'] })
    async own(work) {
      return work();
    }
    @Retryable({ name: 'cast', listeners: [] })
    async none(work) {
      return work();
    }
    @Retryable('cast')
    stream(work): Observable<unknown> {
      return defer(work);
    }
  }

  @Module({ providers: [Journal, Global, Own, { provide: 'by token', useClass: listenerClass('token') }] })
  class NothingExported {}

  const global = ['global open', 'global onError', 'global onSuccess', 'global close'];
  const own = [
    'own open',
    'token open',
    ...['onError', 'onSuccess', 'close'].flatMap((hook) => [`token ${hook}`, `own ${hook}`]),
  ];

  it.each([
    ["the module's, for a method that lists none", (films, work) => films.usual(work), global],
    ["the module's, for an Observable method", (films, work) => lastValueFrom(films.stream(work)), global],
    ["a method's own, in place of the module's", (films, work) => films.own(work), own],
    ['none, for an empty list', (films, work) => films.none(work), []],
  ])('are %s', async (_, call, lines) => {
    const { app } = await boot({ imports: [NothingExported], providers: [Films] }, { listeners: [Global] });

    expect(await call(app.get(Films), inTurn(down, 'ok'))).toBe('ok');
    expect(app.get(Journal).lines).toEqual(lines);
  });

  it('veto a call when open resolves to false, and no fallback runs', async () => {
    @Injectable()
    class Maintenance {
      async open() {
        return false;
      }
    }
    @Injectable()
    class Films {
      @Retryable({ listeners: [Maintenance] })
      async load(work) {
        return work();
      }
      @Recover()
      async recover() {}
    }
    const { app } = await boot([Films, Maintenance]);
    const work = inTurn('ok');

    await expect(app.get(Films).load(work)).rejects.toBeInstanceOf(RetryVetoedError);
    expect(work.runs).toBe(0);
  });

  it('are awaited, and one that fails is logged and changes nothing', async () => {
    @Injectable()
    class Tokens {
      token = 'old';
      async onError() {
        await settle();
        this.token = 'new';
        throw new Error('after refreshing');
      }
    }
    @Injectable()
    class Films {
      constructor(private readonly tokens: Tokens) {}
      @Retryable({ waitDuration: 0, maxAttempts: 2, listeners: [Tokens] })
      async load() {
        return this.tokens.token === 'new' ? 'ok' : Promise.reject(down);
      }
    }
    const { app, logs } = await boot([Films, Tokens]);

    expect(await app.get(Films).load()).toBe('ok');
    expect(logs).toEqual([expect.stringMatching(/Retry 'Films.load'.*onError.*after refreshing/)]);
  });

  it('hear of a call during start-up if they have been made, and are never used half-made', async () => {
    const heard = [];
    let finish;
    @Injectable()
    class Audit {
      constructor(private readonly journal: Journal) {}
      open() {
        heard.push(this.journal);
      }
    }
    @Injectable()
    class Films {
      @Retryable({ listeners: [Audit] })
      async load() {}
    }
    const journal = { provide: Journal, useFactory: () => new Promise((resolve) => (finish = resolve)) };
    const useFactory = async (films) => {
      await films.load();
      finish('the journal');
      await settle();
      await films.load();
    };

    const { logs } = await boot([Audit, Films, journal, { provide: 'early', inject: [Films], useFactory }]);

    expect(heard).toEqual(['the journal']);
    expect(logs).toEqual([expect.stringMatching(/^warn: .*Audit.*not been made yet/)]);
  });
});

describe('a registry that is injected', () => {
  it("gives a constructor the decorator's instance, to listen to", async () => {
    @Injectable()
    class Bureau {
      waits = [];
      constructor(retries: RetryRegistry) {
        retries.retry('bureau').events.onRetry(({ attempt, waitMs }) => this.waits.push([attempt, waitMs]));
      }
      @Retryable({ name: 'bureau', backoff: { delay: 100, multiplier: 2 } })
      async report() {
        throw down;
      }
    }
    @Module({ providers: [Bureau] })
    class FeatureModule {}
    const { app, clock } = await boot({ imports: [FeatureModule] });

    await rejectionOf(finished(app.get(Bureau).report(), clock));

    expect(app.get(Bureau).waits).toEqual([
      [1, 100],
      [2, 200],
    ]);
  });
});

describe('the log option', () => {
  const transition = "warn: CircuitBreaker 'cast' for 'eu\\u000afake line' went from CLOSED to OPEN";

  async function logsAt(log) {
    @Injectable()
    class Films {
      @Retryable({ name: 'cast', maxAttempts: 2 })
      @CircuitBreaker({ name: 'cast', slidingWindowSize: 1, key: () => 'eu\nfake line' })
      @TimeLimiter('cast')
      @Bulkhead('cast')
      async load() {
        return hang();
      }
    }
    const { app, clock, logs } = await boot([Films], { log });
    await rejectionOf(finished(app.get(Films).load(), clock));
    return logs;
  }

  it("logs only breakers' transitions by default, and nothing with none", async () => {
    expect([await logsAt(undefined), await logsAt('none')]).toEqual([[transition], []]);
  });

  it('adds retries, timeouts and refusals with failures, and routine events with all', async () => {
    const [failures, all] = [await logsAt('failures'), await logsAt('all')];

    expect(failures).toEqual(
      expect.arrayContaining([
        expect.stringMatching(/^warn: TimeLimiter 'cast': TIMEOUT/),
        expect.stringMatching(/^warn: Retry 'cast': RETRY attempt=1 waitMs=500 error=TimeLimitExceededError/),
        expect.stringMatching(/^warn: CircuitBreaker 'cast' for .*: NOT_PERMITTED/),
        transition,
      ]),
    );
    expect(all.filter((line) => !failures.includes(line))).toEqual(["log: Bulkhead 'cast': CALL_PERMITTED"]);
    expect(all.join()).not.toContain('\n');
  });

  it('covers instances that are made later', async () => {
    const { app, logs } = await boot([]);

    app.get(CircuitBreakerRegistry).circuitBreaker('late').transitionTo('OPEN');

    expect(logs).toEqual(["warn: CircuitBreaker 'late' went from CLOSED to OPEN"]);
  });
});
