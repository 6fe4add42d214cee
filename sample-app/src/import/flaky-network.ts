import { setTimeout as delay } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';

/** Stands in for what lies between a job and its services: it takes time, and now and then drops a connection. */
@Injectable()
export class FlakyNetwork {
  private readonly trips = new Map<string, number>();

  async reach(service: string, dropsEvery: number): Promise<void> {
    const trip = (this.trips.get(service) ?? 0) + 1;
    this.trips.set(service, trip);
    await delay(1);
    if (trip % dropsEvery === 0) {
      throw Object.assign(new Error(`The connection to ${service} was reset`), { code: 'ECONNRESET' });
    }
  }
}
