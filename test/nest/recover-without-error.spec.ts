import { describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { Attempt, CircuitBreaker, Recover, Signal, type CallContext } from 'nestjs-seawall';
import { boot } from '../support/boot.js';
import { decorate } from './fixtures/decorate.js';

class Order {}
class RushOrder extends Order {}
class IoError extends Error {}
interface Parcel {
  weight: number;
}
const down = new Error('down');
const order = new Order();
const parcel = { weight: 1 };

/** Boots strictly, so that a warning fails the test and only notices reach `logs`. */
async function started(Service) {
  const { app, logs } = await boot([Service], { strict: true });
  return { service: app.get(Service), logs };
}

describe('@Recover with no error parameter', () => {
  it("gets the method's leading arguments when the first is of a class, for anything thrown", async () => {
    @Injectable()
    class Shop {
      @CircuitBreaker()
      async ship(_order: RushOrder, _count: number, thrown: unknown) {
        throw thrown;
      }
      @CircuitBreaker()
      async count() {
        throw down;
      }
      @Recover()
      async park(order: Order, count: number) {
        return [order, count];
      }
    }
    const { service, logs } = await started(Shop);

    expect(await service.ship(order, 2, down)).toEqual([order, 2]);
    expect(await service.ship(order, 3, undefined)).toEqual([order, 3]);
    await expect(service.count()).rejects.toBe(down);
    expect(logs).toEqual([]);
  });

  it('gets primitives, arrays and a rest, around its own @Signal() and @Attempt()', async () => {
    @Injectable()
    class Shop {
      @CircuitBreaker()
      async one(@Signal() _signal: AbortSignal, _id: number) {
        throw down;
      }
      @CircuitBreaker()
      async list(_ids: number[]) {
        throw down;
      }
      @CircuitBreaker()
      async several(..._names: string[]) {
        throw down;
      }
      @Recover()
      async forOne(@Attempt() attempt: CallContext, id: number) {
        return [attempt.retryCount, id];
      }
      @Recover()
      async forList(ids: number[]) {
        return ids;
      }
      @Recover({ for: 'several' })
      async forSeveral(...names: string[]) {
        return names;
      }
    }
    const { service } = await started(Shop);

    const results = [await service.one(undefined, 7), await service.list([1]), await service.several('a', 'b')];
    expect(results).toEqual([[0, 7], [1], ['a', 'b']]);
  });

  it('gets an interface when the parameters after it fit no other way', async () => {
    @Injectable()
    class Shop {
      @CircuitBreaker()
      async send(_parcel: Parcel, _count: number, _to: string) {
        throw down;
      }
      @Recover()
      async park(parcel: Parcel, count: number, to: string) {
        return [parcel, count, to];
      }
    }

    expect(await (await started(Shop)).service.send(parcel, 2, 'Oslo')).toEqual([parcel, 2, 'Oslo']);
  });

  it('ranks after those that take the error, and before one that takes fewer arguments', async () => {
    @Injectable()
    class Shop {
      @CircuitBreaker()
      async ship(_order: Order, thrown: unknown) {
        throw thrown;
      }
      @Recover()
      async nothing() {
        return 'nothing';
      }
      @Recover()
      async park(_order: Order) {
        return 'parked';
      }
      @Recover()
      async errors(_error: Error) {
        return 'error';
      }
    }
    const { service } = await started(Shop);

    expect([await service.ship(order, down), await service.ship(order, 'text')]).toEqual(['error', 'parked']);
  });

  it('is said never to run beside one that takes every error', async () => {
    @Injectable()
    class Shop {
      @CircuitBreaker()
      async ship(_order: Order) {
        throw down;
      }
      @Recover()
      async park(_order: Order) {
        return 'parked';
      }
      @Recover()
      async anything(_error: unknown) {
        return 'anything';
      }
    }
    const { service, logs } = await started(Shop);

    expect(await service.ship(order)).toBe('anything');
    expect(logs).toEqual([expect.stringMatching(/Shop.ship: the fallback park never runs .* anything takes every/)]);
  });

  it('that lists errors gets only those, and loses only to an equally near one that takes the error', async () => {
    @Injectable()
    class Shop {
      @CircuitBreaker()
      async ship(_order: Order, thrown: unknown) {
        throw thrown;
      }
      @Recover(IoError, RangeError)
      async park(order: Order) {
        return order;
      }
      @Recover(Error, RangeError)
      async errors(_error: unknown) {
        return 'error';
      }
    }
    const { service } = await started(Shop);

    expect(await service.ship(order, new IoError())).toBe(order);
    expect(await service.ship(order, new RangeError())).toBe('error');
    await expect(service.ship(order, 'text')).rejects.toBe('text');
  });

  it('may be asked for by recover or fallbackMethod', async () => {
    @Injectable()
    class Shop {
      @CircuitBreaker({ recover: 'park' })
      async a(_id: string, _count: number) {
        throw down;
      }
      @CircuitBreaker({ fallbackMethod: 'park' })
      async b(_id: string, _count: number) {
        throw down;
      }
      @Recover()
      async park(id: string, count: number) {
        return [id, count];
      }
    }
    const { service } = await started(Shop);

    expect([...(await service.a('a', 1)), ...(await service.b('b', 2))]).toEqual(['a', 1, 'b', 2]);
  });

  it('fails start-up if two tie, if it fits nothing, or if it has an error where an argument would land', async () => {
    @Injectable()
    class Shop {
      @CircuitBreaker()
      async ship(_id: string, _options: Parcel) {}
      @Recover()
      async first(_id: string) {}
      @Recover()
      async second(_id: string) {}
      @Recover()
      async orphan(_id: number) {}
      @Recover()
      async backwards(_id: string, _error: unknown) {}
    }

    const { problems } = await started(Shop).catch((error) => error);

    expect(problems.map(({ key, message }) => `${key}: ${message}`)).toEqual([
      expect.stringMatching(/^Shop.orphan: .* or those arguments alone, but has \(Number\)/),
      expect.stringMatching(/^Shop.backwards: @Recover takes the error first/),
      expect.stringMatching(/^Shop.ship: the fallbacks first and second tie/),
    ]);
  });
});

describe('@Recover whose first parameter may be the error', () => {
  const NOTICE = /^warn: Shop.park: @Recover gives the error to .* parcel.* park\(error: unknown, parcel\)/;

  it('gets the error there, with a notice if it is named like an argument', async () => {
    @Injectable()
    class Shop {
      @CircuitBreaker()
      async send(_parcel: Parcel) {
        throw down;
      }
      @Recover()
      async park(parcel: Parcel) {
        return parcel;
      }
    }
    const { service, logs } = await started(Shop);

    expect(await service.send(parcel)).toBe(down);
    expect(logs).toEqual([expect.stringMatching(NOTICE)]);
  });

  it('gets that notice without type metadata too, also when fallbackMethod names it with the error last', async () => {
    class Shop {
      async send(_parcel) {}
      async park(_parcel, _error) {}
    }
    decorate(Shop, 'send', [CircuitBreaker({ fallbackMethod: 'park' })]);
    decorate(Shop, 'park', [Recover('transient')]);

    expect((await started(Shop)).logs).toEqual([expect.stringMatching(NOTICE)]);
  });

  it('gets no notice for another name, or for an error that the method takes too', async () => {
    @Injectable()
    class Shop {
      @CircuitBreaker({ recover: 'park' })
      async send(_parcel: Parcel) {}
      @CircuitBreaker({ recover: 'drop' })
      async report(_error: unknown) {}
      @Recover()
      async park(_problem: unknown) {}
      @Recover()
      async drop(_error: unknown) {}
    }

    expect((await started(Shop)).logs).toEqual([]);
  });

  it.each([
    ['by its type', {}],
    ['by a list', { errors: 404 }],
    ['for the methods that it lists', { for: ['fetch', 'parse'] }],
  ])('gets a thrown object of a class that another method takes as an argument, %s', async (_, options) => {
    const gone = new Response(null, { status: 404 });
    @Injectable()
    class Shop {
      @CircuitBreaker()
      async fetch(_id: string, thrown: unknown) {
        throw thrown;
      }
      @CircuitBreaker()
      async parse(_body: Response) {
        throw gone;
      }
      @Recover(options)
      async answered(response: Response) {
        return response;
      }
    }
    const { service } = await started(Shop);

    expect(await service.fetch('1', gone)).toBe(gone);
    expect(await service.parse(new Response())).toBe(gone);
    await expect(service.fetch('1', down)).rejects.toBe(down);
  });
});
