// Bundlers let a package be absent only if its literal `require` stands directly inside `try`. A compiled `import()`
// does not, so this file is CommonJS in both builds.
/* eslint-disable @typescript-eslint/no-require-imports */
module.exports = (name, whenAbsent) => {
  try {
    if (name === 'prom-client') return require('prom-client');
    if (name === '@opentelemetry/api') return require('@opentelemetry/api');
    return require('@nestjs/terminus/package.json');
  } catch (error) {
    return whenAbsent(error);
  }
};
