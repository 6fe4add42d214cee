import { describeError, ResilienceConfigError } from '../../core/index.js';
import { MODULE_NAME } from '../actuator-options.js';

/** Loads the optional peer that `option` asks for. `load` has the literal `import()` that bundlers and Jest need to see. */
async function loadPeer<Peer>(option: string, name: string, load: () => Promise<Peer>): Promise<Peer> {
  try {
    return await load();
  } catch (error) {
    const message = `needs the package ${name}; run npm install ${name} (${describeError(error)})`;
    throw new ResilienceConfigError([{ key: `${MODULE_NAME}.${option}`, message }]);
  }
}

export const loadPromClient = () => loadPeer('prometheus', 'prom-client', () => import('prom-client'));

export const loadOpenTelemetry = () =>
  loadPeer('openTelemetry', '@opentelemetry/api', () => import('@opentelemetry/api'));
