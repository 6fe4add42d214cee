import { describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { Attempt, Recover, RequestSignal, Retryable, Signal, type CallContext } from 'nestjs-seawall';
import { boot } from '../support/boot.js';

describe('a parameter that the library fills', () => {
  it('is told of at start-up when its type is wrong, and a strict application still starts', async () => {
    @Injectable()
    class Quotes {
      @Retryable()
      async counted(_id: string, @Attempt() n?: number) {
        return n;
      }

      @Retryable()
      async swapped(@Attempt() _signal?: AbortSignal, @Signal() _controller?: AbortController) {}

      @Recover({ errors: 'any', for: 'counted' })
      async stale(_error: unknown, _id: string, @Signal() _aborted?: boolean) {}
    }

    const { app, logs } = await boot([Quotes], { strict: true });

    const told = logs.join('\n');
    expect(told).toContain(
      'Quotes.counted: the @Attempt() parameter n is declared as Number, but receives a CallContext; declare it as CallContext',
    );
    expect(told).toContain('Quotes.swapped: the @Attempt() parameter signal is declared as AbortSignal');
    expect(told).toContain(
      'Quotes.swapped: the @Signal() parameter controller is declared as AbortController, but receives an AbortSignal',
    );
    expect(told).toContain('Quotes.stale: the @Signal() parameter aborted is declared as Boolean');
    expect(await app.get(Quotes).counted('a')).toMatchObject({ retryCount: 0 });
  });

  it("is refused as its class is defined when it is a request's signal of the wrong type", () => {
    const define = () => {
      class Shop {
        right(@RequestSignal() _signal: AbortSignal, @RequestSignal() _untold: unknown) {}
        wrong(_id: string, @RequestSignal() _left: boolean) {}
      }
      return Shop;
    };

    expect(define).toThrow(
      'Shop.wrong: the @RequestSignal() parameter is declared as Boolean, but receives an AbortSignal; declare it as AbortSignal.',
    );
  });

  it('passes in silence when its type is right or does not show', async () => {
    @Injectable()
    class Quotes {
      @Retryable()
      async typed(@Attempt() _context?: CallContext, @Signal() _signal?: AbortSignal) {}

      @Retryable()
      async loose(@Attempt() _context?: { retryCount: number }, @Signal() _signal?: unknown) {}

      @Retryable()
      async untyped(@Attempt() _context?, @Signal() _signal?) {}
    }

    const { logs } = await boot([Quotes]);

    expect(logs.filter((line) => line.startsWith('warn'))).toEqual([]);
  });
});
