// A parser is loaded by the first file that needs it. Only a literal `require` does that synchronously and is still
// followed by users' bundlers, so this file is CommonJS in both builds.
/* eslint-disable @typescript-eslint/no-require-imports */

/** In an ES module that esbuild made, nothing can `require` a package that was left out. It is installed near the program. */
function requireNearProgram(name) {
  const paths = [process.argv[1] ?? '.', '.'].map((path) => process.getBuiltinModule('node:path').resolve(path));
  const load = process.getBuiltinModule('node:module').createRequire(paths[0]);
  return load(load.resolve(name, { paths }));
}

module.exports = (name) => {
  try {
    return name === 'yaml' ? require('yaml') : require('dot-properties');
  } catch (error) {
    if (error.message.startsWith(`Dynamic require of "${name}"`)) return requireNearProgram(name);
    throw error;
  }
};
