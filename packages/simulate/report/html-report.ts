import { printable } from '../../core/index.js';
import type { Rehearsal } from '../rehearsal/rehearse.js';
import { CONTENDERS, LABELS, type Contender, type OutageResult } from '../rehearsal/results.js';
import { FAIR_LOAD } from '../rehearsal/worst-finding.js';
import { markup, type Markup } from './markup.js';
import { PAGE_STYLE } from './page-style.js';
import { plot, PLOT, scaleFor } from './plot.js';
import { COLUMNS, factsOf, MODEL, STOPPED, warningsOf } from './wording.js';

const POORLY_SERVED = 0.8;

function isPoor(title: string, result: OutageResult, contender: Contender): boolean {
  const scores = result[contender];
  if (!scores) return true;
  return (title === 'Served' && scores.served < POORLY_SERVED) || (title === 'Load' && scores.load > FAIR_LOAD);
}

const anchorOf = ({ outage }: OutageResult): string => `outage-${outage.name.replace(/\W+/g, '-')}`;

const pairs = (items: readonly (readonly [string, string])[]): Markup =>
  markup`<dl class="pairs">${items.map(([name, value]) => markup`<dt>${name}</dt><dd>${value}</dd>`)}</dl>`;

const list = (items: readonly string[]): Markup => markup`<ul>${items.map((item) => markup`<li>${item}</li>`)}</ul>`;

function overview(results: readonly OutageResult[]): Markup {
  const columns = COLUMNS.filter(({ title }) => title === 'Served' || title === 'Load');
  const cells = (result: OutageResult, contender: Contender): Markup[] =>
    columns.map((column, index) => {
      const scores = result[contender];
      const classes = [index === 0 && 'first', isPoor(column.title, result, contender) && 'poor'].filter(Boolean);
      return markup`<td class="${classes.join(' ')}">${scores ? column.text(scores, result.outage) : 'stopped'}</td>`;
    });
  const row = (result: OutageResult): Markup =>
    markup`<tr><th scope="row"><a href="#${anchorOf(result)}">${result.outage.name}</a></th>${CONTENDERS.map((each) => cells(result, each))}</tr>\n`;
  const titles = columns.map(
    ({ title }, index) => markup`<th scope="col" class="${index === 0 && 'first'}">${title}</th>`,
  );
  return markup`<div class="card scroll"><table>
<thead><tr><td></td>${CONTENDERS.map((each) => markup`<th colspan="2" scope="colgroup" class="first">${LABELS[each]}</th>`)}</tr>
<tr><td></td>${CONTENDERS.map(() => titles)}</tr></thead>
<tbody>${results.map(row)}</tbody></table></div>`;
}

function panel(result: OutageResult, contender: Contender, scale: number): Markup {
  const { outage } = result;
  const scores = result[contender];
  const caption = markup`<figcaption>${LABELS[contender]}</figcaption>`;
  if (!scores) return markup`<figure>${caption}<p class="poor">The run was ${STOPPED}.</p></figure>`;
  const figures = COLUMNS.map(
    (column) =>
      markup`<div><dt>${column.title}</dt><dd class="${isPoor(column.title, result, contender) && 'poor'}">${column.text(scores, outage)}</dd></div>`,
  );
  return markup`<figure>${caption}
<svg viewBox="0 0 ${PLOT.width} ${PLOT.height}" role="img" aria-label="${LABELS[contender]}, ${outage.name}: calls, answers and attempts each second">${plot(scores.timeline, outage, scale)}</svg>
<dl class="scores">${figures}</dl></figure>`;
}

function section(result: OutageResult): Markup {
  const scale = scaleFor(CONTENDERS.map((contender) => result[contender]?.timeline ?? []));
  return markup`<section class="card" id="${anchorOf(result)}"><h3>${result.outage.name}</h3>
<p class="soft">${result.outage.description}</p>
<div class="panels">${CONTENDERS.map((contender) => panel(result, contender, scale))}</div></section>\n`;
}

/** One file, with no script and nothing to fetch. */
export function htmlReport(rehearsal: Rehearsal): string {
  const { settings, results, finding, findingText, comparisonText, assumptions } = rehearsal;
  const title = `Outages for ${printable(settings.name)}`;
  const warnings = warningsOf(rehearsal);
  return markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title}</title>
<style>${PAGE_STYLE}</style>
</head>
<body><main>
<h1>${title}</h1>
${pairs(factsOf(rehearsal))}
<div class="card finding ${!!finding && 'bad'}">
<h2>${finding ? 'Worst finding' : 'No finding'}</h2>
<p>${findingText} ${!!finding && markup`<a href="#${anchorOf(finding.result)}">See the plot.</a>`}</p>
<p class="soft">${comparisonText} See <a href="#assumed">what was assumed</a>.</p>
</div>
${warnings.length > 0 && markup`<h2>Warnings about the settings</h2>${list(warnings)}`}
<h2>At a glance</h2>
<p class="soft">Served is the share of the possible answers that came in time. None is possible while the upstream is down, so there it shows what happens afterwards. Load is the attempts sent for each call. Red marks under ${100 * POORLY_SERVED}% served, or a load over ${FAIR_LOAD}.</p>
${overview(results)}
<h2>Each outage over time</h2>
<div>
<ul class="legend"><li class="answered">Calls answered in time</li><li class="asked">Failed or late</li><li class="sent">Attempts sent</li><li class="trouble">The trouble</li></ul>
<p class="soft">The plots show calls a second. Each call is drawn at the moment when it was made.</p>
${results.map(section)}</div>
<h2>The scores</h2>
${pairs(COLUMNS.map(({ title, meaning }) => [title, meaning]))}
<h2 id="assumed">What was assumed</h2>
${list(assumptions)}
<h2>The model</h2>
${list(MODEL)}
</main></body>
</html>
`.text;
}
