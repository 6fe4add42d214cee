import type { Frame } from '../frame.js';
import { connect } from './connection.js';
import { showDetail } from './detail.js';
import { byId } from './dom.js';
import { showLive, showLost } from './header.js';
import { keepFocusInSight, listenToKeys } from './keyboard.js';
import { showList } from './list.js';
import { Model } from './model.js';
import { chosenName } from './route.js';

const model = new Model();
let live = false;
let current: string | undefined;

function render() {
  if (!model.frame || document.hidden) return;
  const chosen = chosenName();
  document.body.classList.toggle('chosen', chosen !== undefined);
  // Until something is chosen, the page stays with the group that was worst off when it opened.
  current = chosen ?? (model.groups.has(current ?? '') ? current : showList(model)[0]?.name);
  showList(model, current);
  showDetail(model, current, live);
}

function onFrame(frame: Frame) {
  model.apply(frame);
  live = true;
  showLive(model, frame);
  render();
}

connect(onFrame, () => {
  live = false;
  showLost(model);
  render();
});
listenToKeys();
for (const id of ['filter', 'troubled', 'range']) byId(id).addEventListener('input', render);
document.addEventListener('visibilitychange', render);
window.addEventListener('hashchange', () => {
  render();
  keepFocusInSight();
});
