import { Module, type DynamicModule } from '@nestjs/common';
import { quote } from '../core/index.js';
import { resilienceModule, TEST_OVERRIDES, type TestOverrides } from '../nestjs/index.js';

/**
 * Import it in a test module, beside the application's own modules or without them. It changes how
 * `ResilienceModule` behaves, and stands in for it where it is not imported.
 */
@Module({})
export class ResilienceTestingModule {
  static forRoot(overrides: TestOverrides = {}): DynamicModule {
    const unknown = Object.keys(overrides).filter((key) => !['waits', 'policies', 'clock'].includes(key));
    if (unknown.length > 0) {
      throw new TypeError(
        `ResilienceTestingModule takes waits, policies and clock, but got ${unknown.map(quote).join(', ')}.`,
      );
    }
    return resilienceModule(ResilienceTestingModule, { provide: TEST_OVERRIDES, useFactory: () => overrides });
  }
}
