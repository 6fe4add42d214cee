import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

/** The packages that each package may import. */
const MAY_IMPORT = {
  cli: ['simulate', 'config', 'core'],
  simulate: ['config', 'core'],
  actuator: ['nestjs', 'core'],
  testing: ['nestjs', 'core'],
  nestjs: ['config', 'http', 'core'],
  http: ['core'],
  redis: ['core'],
  batch: ['core'],
  config: ['core'],
  core: [],
};

function importRules(name, allowed) {
  const others = Object.keys(MAY_IMPORT).filter((other) => other !== name);
  const patterns = others.map((other) =>
    allowed.includes(other)
      ? { regex: `^(\\.\\./)+(packages/)?${other}/(?!index\\.js$)`, message: `Import ${other} through its index.ts.` }
      : { regex: `^(\\.\\./)+(packages/)?${other}/`, message: `${name} may not import ${other}.` },
  );
  patterns.push({
    regex: '^nestjs-seawall',
    message: 'Use a relative import: the CommonJS build cannot refer to itself.',
  });
  if (name === 'core') patterns.push({ regex: '^(?!\\.|node:)', message: 'Core has no dependencies.' });
  else if (!allowed.includes('nestjs') && name !== 'nestjs') {
    patterns.push({ regex: '^(@nestjs/|rxjs)', message: `${name} works without Nest.` });
  }
  return {
    files: [`packages/${name}/**/*.ts`],
    ignores: ['**/*.spec.ts'],
    rules: { 'no-restricted-imports': ['error', { patterns }] },
  };
}

export default defineConfig(
  { ignores: ['**/dist', '**/node_modules', 'coverage', 'reports', '.stryker-tmp', '.releases'] },
  js.configs.recommended,
  typescript.configs.recommended,
  {
    files: ['packages/**/*.ts', 'sample-app/**/*.ts'],
    ignores: ['**/*.spec.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: {
      parserOptions: {
        project: ['tsconfig.json', 'packages/actuator/dashboard/client/tsconfig.json'],
        tsconfigRootDir: import.meta.dirname,
      },
    },
    rules: {
      // Policies pass on whatever was thrown.
      '@typescript-eslint/only-throw-error': 'off',
      '@typescript-eslint/prefer-promise-reject-errors': 'off',
      // A guarded method is async whether or not it awaits.
      '@typescript-eslint/require-await': 'off',
      // Callbacks are typed as methods, so that they may declare narrower parameters.
      '@typescript-eslint/unbound-method': 'off',
    },
  },
  {
    languageOptions: { globals: globals.node },
    rules: { '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }] },
  },
  { files: ['packages/actuator/dashboard/client/*.ts'], languageOptions: { globals: globals.browser } },
  Object.entries(MAY_IMPORT).map(([name, allowed]) => importRules(name, allowed)),
);
