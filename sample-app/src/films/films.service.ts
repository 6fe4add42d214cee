import { Injectable, NotFoundException } from '@nestjs/common';
import { CastClient, type Cast } from '../cast/cast.client.js';

export interface Film {
  readonly id: string;
  readonly title: string;
  readonly year: number;
}

export interface FilmDetails extends Film {
  readonly cast: Cast;
}

const FILMS: readonly Film[] = [
  { id: 'nosferatu', title: 'Nosferatu', year: 1922 },
  { id: 'the-general', title: 'The General', year: 1926 },
  { id: 'metropolis', title: 'Metropolis', year: 1927 },
];

const SHORTS = 1000;

/** The id of one of the unlisted short films. A rush asks for these, since visitors of one film would share a call. */
export const shortFilm = (number: number): string => `short-${number % SHORTS}`;

const ARCHIVE: readonly Film[] = Array.from({ length: SHORTS }, (_, number) => ({
  id: shortFilm(number),
  title: `Short film ${number}`,
  year: 1910,
}));

const BY_ID = new Map([...FILMS, ...ARCHIVE].map((film) => [film.id, film]));

@Injectable()
export class FilmsService {
  constructor(private readonly cast: CastClient) {}

  list(): readonly Film[] {
    return FILMS;
  }

  async details(id: string): Promise<FilmDetails> {
    const film = BY_ID.get(id);
    if (!film) throw new NotFoundException('No such film. GET /films lists them.');
    return { ...film, cast: await this.cast.castOf(id) };
  }
}
