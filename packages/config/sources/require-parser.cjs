// A parser is loaded by the first file that needs it. Only a literal `require` does that synchronously and is still
// followed by users' bundlers, so this file is CommonJS in both builds.
/* eslint-disable @typescript-eslint/no-require-imports */
module.exports = (name) => (name === 'yaml' ? require('yaml') : require('dot-properties'));
