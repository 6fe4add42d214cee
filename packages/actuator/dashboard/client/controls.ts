import { TELEMETRY } from './all-telemetry.js';
import { byId, setText } from './dom.js';
import type { Group } from './model.js';

const CONSEQUENCES: Record<string, string> = {
  FORCE_OPEN: 'It will refuse every call until someone closes or resets it.',
  CLOSE: 'Calls will go through again, and it can open again if they fail.',
  RESET: 'It will close, for every key too, and forget the calls in its window.',
};
const ANSWER_WITHIN_MS = 10_000;
const SUCCESS_SHOWN_MS = 4000;

type Answer = { currentState?: string; message?: string };

const buttons = byId('controls').querySelectorAll('button');
const dialog = byId<HTMLDialogElement>('confirm');
let breakerName = '';
let fading: number | undefined;

function report(tone: string, text: string) {
  clearTimeout(fading);
  byId('outcome').className = tone;
  setText(byId('outcome'), text);
  if (tone === 'good') fading = window.setTimeout(() => report('', ''), SUCCESS_SHOWN_MS);
}

async function send(name: string, updateState: string) {
  try {
    const response = await fetch(`circuitbreakers/${encodeURIComponent(name)}`, {
      method: 'POST',
      headers: { 'Content-Type': 'application/json' },
      body: JSON.stringify({ updateState }),
      signal: AbortSignal.timeout(ANSWER_WITHIN_MS),
    });
    const { currentState, message = response.statusText } = (await response.json().catch(() => ({}))) as Answer;
    if (currentState)
      report('good', `${name} is now ${TELEMETRY.circuitBreaker.states![currentState]!.label.toLowerCase()}.`);
    else report('bad', `${name} was not changed: ${response.status} ${message}`);
  } catch {
    report('bad', `No answer, so ${name} may or may not have changed.`);
  }
}

function confirmChange({ value, textContent }: HTMLButtonElement) {
  const name = breakerName;
  setText(byId('question'), `${textContent} “${name}”?`);
  setText(byId('consequence'), `${CONSEQUENCES[value]} Unless the breaker is shared, this affects one replica only.`);
  setText(byId('proceed'), textContent);
  byId('proceed').onclick = () => {
    dialog.close();
    void send(name, value);
  };
  dialog.showModal();
}

for (const button of buttons) button.addEventListener('click', () => confirmChange(button));
byId('cancel').addEventListener('click', () => dialog.close());

/** Offers the buttons for a group's breaker, if it has one and the server takes changes at all. */
export function showControls({ name, instances }: Group, allowed: boolean, live: boolean) {
  if (name !== breakerName) report('', '');
  breakerName = name;
  byId('controls').hidden = !allowed || !instances.circuitBreaker;
  for (const button of buttons) button.disabled = !live;
}
