import { byId } from './dom.js';

const filter = byId<HTMLInputElement>('filter');
const links = () => [...byId('list').querySelectorAll('a')];

function moveInList(event: KeyboardEvent) {
  const all = links();
  const at = all.indexOf(event.target as HTMLAnchorElement);
  const to = { ArrowDown: at + 1, ArrowUp: at - 1, Home: 0, End: all.length - 1 }[event.key];
  if (to === undefined) return;
  event.preventDefault();
  (to < 0 ? filter : all[to])?.focus();
}

function leaveFilter(event: KeyboardEvent) {
  if (event.key !== 'ArrowDown' && event.key !== 'Enter') return;
  event.preventDefault();
  const [first] = links();
  first?.focus();
  if (event.key === 'Enter') first?.click();
}

function goToFilter(event: KeyboardEvent) {
  if (event.key !== '/' || event.target === filter || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  filter.focus();
  filter.select();
}

export function listenToKeys() {
  byId('list').addEventListener('keydown', moveInList);
  filter.addEventListener('keydown', leaveFilter);
  document.addEventListener('keydown', goToFilter);
}

/** On a phone, choosing hides the pane that had the focus, so it goes to the one that has come in its place. */
export function keepFocusInSight() {
  if (!byId('list').checkVisibility()) byId('name').focus();
  else if (!byId('name').checkVisibility()) byId('list').querySelector<HTMLElement>('[tabindex="0"]')?.focus();
}
