import { Controller, SetMetadata, UseGuards, VERSION_NEUTRAL, type Type } from '@nestjs/common';
import type { ResilienceActuatorOptions } from '../actuator-options.js';

/** Nest keeps a controller's path and guards on its class, so each module gets a subclass of its own. */
export function mount(
  Base: Type<object>,
  path: string,
  guards: NonNullable<ResilienceActuatorOptions['guards']>,
): Type {
  @Controller({ path, version: VERSION_NEUTRAL })
  @UseGuards(...guards)
  @SetMetadata('swagger/apiExcludeController', [true])
  class Mounted extends Base {}
  return Object.defineProperty(Mounted, 'name', { value: `Resilience${Base.name}` });
}
