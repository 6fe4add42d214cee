// Writes public-api.txt from the built package: each entry point's exports, then every declaration that they reach.
// With --check it writes nothing, and fails if the listing is stale. Either way it fails on an `any`.
import { readFileSync, writeFileSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import ts from 'typescript';

const LISTING = 'public-api.txt';
/** Before they are bundled, declarations still show which source they come from. */
const DIST = resolve('dist/modules');

const { name: packageName, exports: exported } = JSON.parse(readFileSync('package.json', 'utf8'));
const entries = Object.entries(exported).flatMap(([path, target]) =>
  target.import
    ? [{ name: packageName + path.slice(1), file: resolve(DIST, relative('dist/esm', target.import.types)) }]
    : [],
);
const program = ts.createProgram(
  entries.map(({ file }) => file),
  { module: ts.ModuleKind.NodeNext, types: ['node'] },
);
const checker = program.getTypeChecker();
const printer = ts.createPrinter({ removeComments: true });

const isPrivate = (node) => ts.canHaveModifiers(node) && ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Private;
const original = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);

/** Our own top-level statements, in the order they were reached. */
const reached = new Set();
const untyped = [];

function reach(symbol) {
  for (const declaration of original(symbol).declarations ?? []) {
    const statement = ts.isVariableDeclaration(declaration) ? declaration.parent.parent : declaration;
    if (statement.parent && ts.isSourceFile(statement.parent) && resolve(statement.parent.fileName).startsWith(DIST)) {
      reached.add(statement);
    }
  }
}

function follow(node) {
  if (isPrivate(node)) return;
  if (node.kind === ts.SyntaxKind.AnyKeyword) untyped.push(node.parent.getText());
  const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
  if (symbol) reach(symbol);
  ts.forEachChild(node, follow);
}

const sections = entries.map(({ name, file }) => {
  const symbols = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)));
  symbols.forEach(reach);
  const lines = symbols.map(
    (symbol) => `  ${symbol.name}${original(symbol).flags & ts.SymbolFlags.Value ? '' : ' (type)'}`,
  );
  return [name, ...lines.sort()].join('\n');
});
for (const statement of reached) follow(statement);

const byFile = new Map();
for (const statement of [...reached].sort((a, b) => a.pos - b.pos)) {
  const file = relative(DIST, statement.parent.fileName).replaceAll('\\', '/').replace('.d.ts', '');
  const text = printer.printNode(ts.EmitHint.Unspecified, statement, statement.parent);
  byFile.set(
    file,
    `${byFile.get(file) ?? `// ${file}`}\n${text.replace(/^(export )?(declare )?/, '').replace(/^ +private .*\n/gm, '')}`,
  );
}

const header = '// The public API, written by `npm run generate`. A line that changes or goes may break a user.';
const listing = `${[header, ...sections, ...[...byFile.values()].sort()].join('\n\n')}\n`;

if (untyped.length > 0) {
  console.error(`The public API must not use any:\n${untyped.join('\n')}`);
  process.exitCode = 1;
}
if (!process.argv.includes('--check')) writeFileSync(LISTING, listing);
else if (readFileSync(LISTING, 'utf8') !== listing) {
  console.error(
    `The public API differs from ${LISTING}. If that is meant, run npm run generate and commit the result.`,
  );
  process.exitCode = 1;
}
