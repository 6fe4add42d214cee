import { showCalls } from './calls.js';
import { card } from './card.js';
import { showConfig } from './config.js';
import { showControls } from './controls.js';
import { byId, listIn, setPill, setText } from './dom.js';
import { showEvents } from './events.js';
import { instancesOf, type Model } from './model.js';
import { situationOf, statusOf } from './status.js';
import { showUsage } from './usage.js';

const showCards = listIn(byId('cards'), card);
const showIdleCards = listIn(byId('idle-cards'), card);

/** Shows everything about the group called `name`. */
export function showDetail({ groups, frame }: Model, name: string | undefined, live: boolean) {
  const group = groups.get(name ?? '');
  byId('detail').hidden = !group;
  byId('nothing').hidden = Boolean(group) || name === undefined;
  if (!group) return setText(byId('nothing'), `There is no instance named “${name}”.`);
  setText(byId('name'), group.name);
  setPill(byId('state'), statusOf(group));
  setText(byId('situation'), situationOf(group));
  showControls(group, frame!.controls, live);
  const seconds = Number(byId('range').querySelector<HTMLInputElement>(':checked')!.value);
  byId('loading').hidden = instancesOf(group).every(({ past }) => past.loaded);
  // Instances that get no calls make way for those that do.
  const all = instancesOf(group);
  const idle = all.every(({ past }) => past.idle) ? [] : all.filter(({ past }) => past.idle);
  showCards(
    all.filter((instance) => !idle.includes(instance)),
    seconds,
  );
  showIdleCards(idle, seconds);
  showCalls(group, seconds);
  showEvents(group);
  showUsage(group);
  showConfig(group);
}
