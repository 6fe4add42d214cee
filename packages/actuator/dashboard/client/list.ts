import { sparkline } from './charts.js';
import { byId, html, listIn, setPill, setText } from './dom.js';
import { counted, number } from './format.js';
import { instancesOf, type Group, type Model } from './model.js';
import { linkTo } from './route.js';
import { statusOf, type Status } from './status.js';

const MOST_ROWS = 300;
const { compare } = new Intl.Collator('en', { numeric: true });

function row(group: Group) {
  const [pill, remark, chart] = [html('span'), html('small'), html('span', { class: 'trend' })];
  const name = html('strong', { title: group.name }, group.name);
  const link = html('a', { href: linkTo(group.name) }, name, pill, remark, chart);
  const showChart = listIn(chart, sparkline);
  function update(statuses: Map<Group, Status>, current?: Group, tabStop?: Group) {
    const status = statuses.get(group)!;
    const [lead, ...others] = instancesOf(group);
    setPill(pill, status);
    setText(remark, status.remark ?? lead!.telemetry.title + (others.length > 0 ? ` + ${others.length}` : ''));
    showChart([lead!]);
    link.setAttribute('aria-current', String(group === current));
    link.tabIndex = group === tabStop ? 0 : -1;
  }
  return { node: html('li', {}, link), update };
}

function mentions(group: Group, text: string) {
  const methods = instancesOf(group).flatMap(({ usedBy }) => usedBy.map(({ method }) => method));
  return [group.name, ...methods].some((each) => each.toLowerCase().includes(text));
}

function noteOn(all: number, matching: number, omitted: number) {
  if (all === 0) return 'No instances yet. Decorate a method, or name an instance in the configuration.';
  return [
    matching === 0 && 'Nothing matches.',
    matching > MOST_ROWS && `Showing ${MOST_ROWS} of ${number(matching)}; filter to find the others.`,
    omitted > 0 && `The server leaves out ${counted(omitted, 'instance')} beyond its limit.`,
  ]
    .filter(Boolean)
    .join(' ');
}

const showRows = listIn(byId('list'), row);

/** Shows the groups that pass the filters, the worst first, and returns them. */
export function showList({ groups, frame }: Model, currentName = '') {
  const statuses = new Map([...groups.values()].map((group) => [group, statusOf(group)]));
  const rank = (group: Group) => statuses.get(group)!.rank;
  const text = byId<HTMLInputElement>('filter').value.trim().toLowerCase();
  const matching = [...groups.values()]
    .filter((group) => mentions(group, text) && (rank(group) > 0 || !byId<HTMLInputElement>('troubled').checked))
    .sort((a, b) => rank(b) - rank(a) || compare(a.name, b.name));
  const shown = matching.slice(0, MOST_ROWS);
  const current = groups.get(currentName);
  // The list is one stop for Tab; the arrow keys move within it.
  showRows(shown, statuses, current, shown.find((group) => group === current) ?? shown[0]);
  setText(byId('list-note'), noteOn(groups.size, matching.length, frame!.omitted));
  return shown;
}
