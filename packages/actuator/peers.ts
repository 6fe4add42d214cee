// Any version of an optional peer may be installed, so each is checked when its feature is used.
import { describeError, hasMethod, ResilienceConfigError } from '../core/index.js';
import { MODULE_NAME } from './actuator-options.js';
import requirePeer from './require-peer.cjs';

function refuse(option: string, message: string): never {
  throw new ResilienceConfigError([{ key: `${MODULE_NAME}.${option}`, message }]);
}

const load = <Name extends 'prom-client' | '@opentelemetry/api'>(option: string, name: Name) =>
  requirePeer(name, (error) =>
    refuse(option, `needs the package ${name}; run npm install ${name} (${describeError(error)})`),
  );

export function loadPromClient() {
  const client = load('prometheus', 'prom-client');
  if (hasMethod(client.Histogram.prototype, 'zero')) return client;
  return refuse('prometheus', 'needs prom-client 13.2 or later; run npm install prom-client@latest');
}

export function loadOpenTelemetry() {
  const api = load('openTelemetry', '@opentelemetry/api');
  if (hasMethod(api.metrics, 'getMeter')) return api;
  return refuse('openTelemetry', 'needs @opentelemetry/api 1.3 or later; run npm install @opentelemetry/api@latest');
}

/** Before version 11, Terminus takes whatever an indicator returns for healthy. */
export const terminusNeedsThrow = (): boolean =>
  parseInt(requirePeer('@nestjs/terminus/package.json', () => undefined)?.version ?? '') < 11;
