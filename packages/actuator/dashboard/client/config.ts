import type { ConfigLine } from '../config-text.js';
import { byId, html, listIn } from './dom.js';
import { instancesOf, type Group, type Instance } from './model.js';

const row = ({ option, value, isDefault }: ConfigLine) =>
  html('div', isDefault ? { class: 'default' } : {}, html('dt', {}, option), html('dd', {}, value));

const setFirst = (a: ConfigLine, b: ConfigLine) => Number(a.isDefault) - Number(b.isDefault);

function table(instance: Instance) {
  const rows = html('dl');
  let shown: Instance['config'];
  function update() {
    if (instance.config !== shown) rows.replaceChildren(...(shown = instance.config).toSorted(setFirst).map(row));
  }
  return { node: html('section', {}, html('h4', {}, instance.telemetry.title), rows), update };
}

const showTables = listIn(byId('config'), table);

/** Shows the options in force for each of a group's instances, those that were set first. */
export const showConfig = (group: Group) => showTables(instancesOf(group));
