import type { Frame } from '../frame.js';
import { chosenName } from './route.js';

/** A frame comes every second. A network that drops packets gives no error, only silence. */
const SILENCE_MS = 5000;
const RECONNECT_MS = 2000;

/** Follows the server's feed, and keeps trying whenever it is lost. */
export function connect(onFrame: (frame: Frame) => void, onLost: () => void) {
  const first = chosenName();
  const source = new EventSource(`dashboard/feed${first ? `?${new URLSearchParams({ first })}` : ''}`);
  let watchdog = setTimeout(lose, SILENCE_MS);

  function lose() {
    clearTimeout(watchdog);
    source.close();
    onLost();
    setTimeout(() => connect(onFrame, onLost), RECONNECT_MS);
  }

  source.addEventListener('error', lose);
  source.addEventListener('frame', ({ data }: MessageEvent<string>) => {
    clearTimeout(watchdog);
    watchdog = setTimeout(lose, SILENCE_MS);
    onFrame(JSON.parse(data) as Frame);
  });
}
