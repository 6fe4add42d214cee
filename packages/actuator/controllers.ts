import type { DynamicModule } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { PATTERN_KEYS } from '../core/index.js';
import type { ResilienceActuatorOptions } from './actuator-options.js';
import { DashboardController } from './dashboard/dashboard.controller.js';
import { componentControllerOf } from './health/component.controller.js';
import { COMPONENTS } from './health/health-report.js';
import { HealthController } from './health/health.controller.js';
import { History } from './history/history.js';
import { MetricsController } from './metrics/metrics.controller.js';
import { ControlController } from './endpoints/control.controller.js';
import { EventStreams } from './endpoints/event-streams.js';
import { linksControllerOf } from './endpoints/links.controller.js';
import { mount } from './endpoints/mount.js';
import { controllerOf } from './endpoints/pattern.controller.js';
import { Responder } from './endpoints/responder.js';
import { giveWay, joined, routesOf } from './endpoints/route-metadata.js';
import { StreamsController } from './endpoints/streams.controller.js';

/** The token of a function that must be called before Nest registers the routes. */
export const GIVE_WAY = Symbol('ResilienceGiveWay');

/** Every route that the options ask for, behind its guards, and the providers that answer. */
export function controllersFor(
  options: ResilienceActuatorOptions,
): Required<Pick<DynamicModule, 'controllers' | 'providers'>> {
  const { path = 'actuator', guards = [], decorators = {}, dashboard = true } = options;
  const read = { guards: options.public ? [] : guards, decorators: decorators.read ?? [], option: 'decorators.read' };
  const control = { guards, decorators: decorators.control ?? [], option: 'decorators.control' };
  const endpoints = [
    StreamsController,
    HealthController,
    MetricsController,
    ...(dashboard ? [DashboardController] : []),
  ];
  const components = COMPONENTS.map(componentControllerOf);
  const lists = PATTERN_KEYS.map(controllerOf);
  const listed = [...lists, ...endpoints]
    .flatMap(routesOf)
    .flatMap(({ paths }) => paths)
    .filter((each) => !each.startsWith('dashboard/') && (each !== 'prometheus' || options.prometheus));
  const links = joined(path) ? [linksControllerOf([...listed, 'health/:path'])] : [];
  // An application may well serve these paths itself, and then keeps them.
  const yielding = [...lists, ...components, ...links].map((handlers) => mount(handlers, path, read));
  const useFactory = (modules: ModulesContainer) => () => giveWay(yielding, modules);
  return {
    controllers: [
      ...endpoints.map((handlers) => mount(handlers, path, read)),
      ...yielding,
      mount(ControlController, path, control),
    ],
    providers: [
      ...[...endpoints, ...lists, ...components, ...links, ControlController, EventStreams, Responder],
      ...(dashboard ? [History] : []),
      { provide: GIVE_WAY, inject: [ModulesContainer], useFactory },
    ],
  };
}
