// Keeps imports running one way, type imports included. ESLint holds the direction between packages.

/** The folders of packages/nestjs, lowest first. Each may import only those before it. */
const NESTJS = ['logging', 'model', 'fallbacks', 'calls', 'wiring', 'binding', 'decorators', 'app', 'http'];

module.exports = {
  forbidden: [
    { name: 'no-circle', severity: 'error', from: {}, to: { circular: true } },
    ...NESTJS.map((folder, index) => ({
      name: `${folder}-imports-downwards`,
      severity: 'error',
      from: { path: `^packages/nestjs/${folder}/` },
      to: { path: '^packages/nestjs/', pathNot: `^packages/nestjs/(${NESTJS.slice(0, index + 1).join('|')})/` },
    })),
  ],
  options: { includeOnly: '^packages/', exclude: '\\.spec\\.ts$', tsPreCompilationDeps: true },
};
