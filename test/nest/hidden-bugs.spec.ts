import { describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { CircuitBreaker, Recover } from 'nestjs-seawall';
import { boot } from '../support/boot.js';
import { rejectionOf } from '../support/watched-calls.js';

@Injectable()
class Films {
  @CircuitBreaker()
  async title(film) {
    if (film instanceof Error) throw film;
    return film.title;
  }

  @Recover()
  async unknown(error: unknown, film) {
    if (film === null) throw error;
    return 'unknown';
  }
}

async function bootFilms() {
  const { app, logs } = await boot([Films]);
  return { films: app.get(Films), warnings: () => logs.filter((line) => line.startsWith('warn')) };
}

describe('a fallback', () => {
  it('that hides a bug is logged once, with the place of the bug', async () => {
    const { films, warnings } = await bootFilms();
    expect([await films.title(undefined), await films.title(undefined)]).toEqual(['unknown', 'unknown']);
    expect(warnings()).toEqual([
      expect.stringMatching(/Films.title .*fallback unknown hid it: TypeError.*hidden-bugs.spec/),
    ]);
  });

  it('that throws the bug again, or answers for a network failure, is not', async () => {
    const { films, warnings } = await bootFilms();
    await rejectionOf(films.title(null));
    await films.title(new TypeError('fetch failed', { cause: Object.assign(new Error('x'), { code: 'ECONNRESET' }) }));
    expect(warnings()).toEqual([]);
  });
});
