import { card } from './card.js';
import { showConfig } from './config.js';
import { showControls } from './controls.js';
import { byId, listIn, setPill, setText } from './dom.js';
import { showEvents } from './events.js';
import { instancesOf, type Model } from './model.js';
import { situationOf, statusOf } from './status.js';
import { showUsage } from './usage.js';

const showCards = listIn(byId('cards'), card);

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
  showCards(instancesOf(group), Number(byId('range').querySelector<HTMLInputElement>(':checked')!.value));
  showEvents(group);
  showUsage(group);
  showConfig(group);
}
