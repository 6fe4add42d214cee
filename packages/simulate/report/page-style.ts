import { Markup } from './markup.js';

export const PAGE_STYLE = new Markup(`
:root { color-scheme: light dark; --page: #f6f7f9; --card: #fff; --text: #1b2330; --soft: #586375; --line: #dde1e8;
  --answered: #3fa7a0; --asked: #c3c9d4; --sent: #c2480f; --trouble: #e8a31c26; --poor: #b3261e; --poor-back: #fde9e7; --link: #1859b8; }
@media (prefers-color-scheme: dark) {
  :root { --page: #11151c; --card: #1a202a; --text: #e5e9f0; --soft: #9ba6b7; --line: #2d3644;
    --answered: #25877f; --asked: #4a5567; --sent: #ffa562; --trouble: #e8b84a1c; --poor: #ff9d94; --poor-back: #43221f; --link: #8ab8ff; }
}
* { box-sizing: border-box; }
body { margin: 0; background: var(--page); color: var(--text); font: 15px/1.5 system-ui, sans-serif; overflow-wrap: break-word; }
main { max-width: 1140px; margin: auto; padding: 28px 16px 48px; }
h1 { font-size: 26px; line-height: 1.2; margin: 0 0 12px; }
h2 { font-size: 19px; margin: 32px 0 10px; }
h3 { font-size: 17px; margin: 0; }
p { margin: 6px 0; }
p, li { max-width: 88ch; }
a { color: var(--link); text-decoration: none; }
a:hover { text-decoration: underline; }
ul { margin: 0; padding-left: 20px; }
dl, dd, figure { margin: 0; }
dt, .soft { color: var(--soft); }
.pairs { display: grid; grid-template-columns: max-content minmax(0, 1fr); gap: 2px 14px; }
.card { background: var(--card); border: 1px solid var(--line); border-radius: 8px; padding: 14px 16px; margin: 14px 0; break-inside: avoid; }
.finding { border-left: 4px solid var(--answered); margin-top: 20px; }
.finding.bad { border-left-color: var(--poor); }
.finding h2 { margin: 0; font-size: 17px; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }
th, td { padding: 4px 10px; text-align: right; }
thead th { font-size: 13px; }
thead tr + tr th { color: var(--soft); font-weight: 400; }
tbody th { text-align: left; font-weight: 400; padding-left: 0; }
tbody tr { border-top: 1px solid var(--line); }
td { white-space: nowrap; }
th[colspan] { text-align: center; }
.first { border-left: 1px solid var(--line); }
.poor { color: var(--poor); font-weight: 700; }
td.poor { background: var(--poor-back); }
.legend { display: flex; flex-wrap: wrap; gap: 2px 18px; padding: 8px 0; list-style: none; font-size: 13px; position: sticky; top: 0; background: var(--page); }
.legend li::before { content: ''; display: inline-block; width: 16px; height: 10px; margin-right: 6px; background: var(--key); vertical-align: middle; }
.legend .sent::before { height: 2px; }
.legend .trouble::before { outline: 1px solid var(--line); }
.panels { display: grid; grid-template-columns: repeat(3, minmax(0, 1fr)); gap: 16px 33px; margin-top: 10px; }
section { scroll-margin-top: 64px; }
figure + figure { border-left: 1px solid var(--line); margin-left: -17px; padding-left: 16px; }
figcaption { font-weight: 600; font-size: 14px; }
svg { display: block; width: 100%; height: auto; }
.scores { display: flex; justify-content: space-between; gap: 0 8px; flex-wrap: wrap; font-size: 13px; font-variant-numeric: tabular-nums; }
.scores dt { font-size: 12px; }
.answered { --key: var(--answered); fill: var(--key); }
.asked { --key: var(--asked); fill: var(--key); }
.trouble { --key: var(--trouble); fill: var(--key); }
.sent { --key: var(--sent); fill: none; stroke: var(--key); stroke-width: 1.5; stroke-linejoin: round; }
.grid { stroke: var(--line); }
.tick { fill: var(--soft); font-size: 11px; }
@media (max-width: 820px) {
  figure + figure { border-left: 0; margin-left: 0; padding-left: 0; }
  .panels { grid-template-columns: minmax(0, 440px); }
  .card { padding: 12px; }
}
@media (max-width: 520px) {
  .scroll { padding: 8px 6px; }
  table, thead th { font-size: 11px; }
  th, td { padding: 4px 3px; }
}
`);
