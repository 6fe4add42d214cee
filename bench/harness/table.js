export const whole = (value) => (value === undefined ? '–' : Math.round(value).toLocaleString('en-US'));

export function printTable(title, header, rows) {
  const line = (cells) => `| ${cells.join(' | ')} |`;
  console.log([`\n### ${title}\n`, line(header), line(header.map(() => '---')), ...rows.map(line)].join('\n'));
}
