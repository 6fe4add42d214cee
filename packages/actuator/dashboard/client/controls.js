import { byId, setText } from './dom.js';
import { STATES } from './status.js';

const CONSEQUENCES = {
  FORCE_OPEN: 'It will refuse every call until someone closes or resets it.',
  CLOSE: 'Calls will go through again, and it can open again if they fail.',
  RESET: 'It will close, for every key too, and forget the calls in its window.',
};
const ANSWER_WITHIN_MS = 10_000;
const SUCCESS_SHOWN_MS = 4000;

const buttons = [...byId('controls').children];
const dialog = byId('confirm');
let breakerName;
let fading;

function report(tone, text) {
  clearTimeout(fading);
  byId('outcome').className = tone;
  setText(byId('outcome'), text);
  if (tone === 'good') fading = setTimeout(() => report('', ''), SUCCESS_SHOWN_MS);
}

async function send(name, updateState) {
  try {
    const response = await fetch(`circuitbreakers/${encodeURIComponent(name)}`, {
      method: 'POST',
      headers: { 'Content-Type': 'application/json' },
      body: JSON.stringify({ updateState }),
      signal: AbortSignal.timeout(ANSWER_WITHIN_MS),
    });
    const { currentState, message = response.statusText } = await response.json().catch(() => ({}));
    if (currentState) report('good', `${name} is now ${STATES[currentState].label.toLowerCase()}.`);
    else report('bad', `${name} was not changed: ${response.status} ${message}`);
  } catch {
    report('bad', `No answer, so ${name} may or may not have changed.`);
  }
}

function confirmChange({ value, textContent }) {
  const name = breakerName;
  setText(byId('question'), `${textContent} “${name}”?`);
  setText(byId('consequence'), `${CONSEQUENCES[value]} Unless the breaker is shared, this affects one replica only.`);
  setText(byId('proceed'), textContent);
  byId('proceed').onclick = () => {
    dialog.close();
    send(name, value);
  };
  dialog.showModal();
}

for (const button of buttons) button.addEventListener('click', () => confirmChange(button));
byId('cancel').addEventListener('click', () => dialog.close());

/** Offers the buttons for a group's breaker, if it has one and the server takes changes at all. */
export function showControls({ name, instances }, { allowed, live }) {
  if (name !== breakerName) report('', '');
  breakerName = name;
  byId('controls').hidden = !allowed || !instances.circuitBreaker;
  for (const button of buttons) button.disabled = !live;
}
