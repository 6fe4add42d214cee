// The entry point `nestjs-seawall/actuator`. What is exported here stays for good.
export type { OpenTelemetryOptions, PrometheusOptions, ResilienceActuatorOptions } from './actuator-options.js';
export { ResilienceActuatorModule } from './actuator.module.js';
export { ResilienceHealthIndicator } from './health/health.indicator.js';
