import { Controller, Get, Module } from '@nestjs/common';
import { RateLimiter, ResilienceModule } from 'nestjs-seawall';
import { ResilienceActuatorModule } from 'nestjs-seawall/actuator';
import { QuotesService } from './quotes.service.js';

@Controller()
class QuotesController {
  constructor(private readonly quotes: QuotesService) {}

  @Get('quote')
  @RateLimiter({ limitForPeriod: 2, limitRefreshPeriod: '1h', timeoutDuration: 0 })
  quote(): Promise<string> {
    return this.quotes.quote('ABC');
  }
}

@Module({
  imports: [
    ResilienceModule.forRoot({ strict: true }),
    ResilienceActuatorModule.forRoot({ guards: [{ canActivate: () => true }] }),
  ],
  controllers: [QuotesController],
  providers: [QuotesService],
})
export class AppModule {}
