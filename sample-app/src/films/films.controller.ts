import { Controller, Get, Param } from '@nestjs/common';
import { RateLimiter } from 'nestjs-seawall';
import { FilmsService, type Film, type FilmDetails } from './films.service.js';

@Controller('films')
export class FilmsController {
  constructor(private readonly films: FilmsService) {}

  /** It has no fallback, so a caller over the limit gets 429 and a Retry-After header. */
  @Get()
  @RateLimiter('catalogue')
  async list(): Promise<readonly Film[]> {
    return this.films.list();
  }

  @Get(':id')
  details(@Param('id') id: string): Promise<FilmDetails> {
    return this.films.details(id);
  }
}
