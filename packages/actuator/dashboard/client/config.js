import { byId, html, listIn } from './dom.js';
import { instancesOf, PATTERNS } from './patterns.js';

const row = ({ option, value, isDefault }) =>
  html('div', isDefault ? { class: 'default' } : {}, html('dt', {}, option), html('dd', {}, value));

function table(instance) {
  const rows = html('dl');
  let shown;
  function update() {
    const content = JSON.stringify(instance.config);
    if (content !== shown)
      rows.replaceChildren(...instance.config.toSorted((a, b) => a.isDefault - b.isDefault).map(row));
    shown = content;
  }
  return { node: html('section', {}, html('h4', {}, PATTERNS[instance.pattern].title), rows), update };
}

const showTables = listIn(byId('config'), table);

/** Shows the options in force for each of a group's instances, those that were set first. */
export const showConfig = (group) => showTables(instancesOf(group));
