import js from '@eslint/js';
import globals from 'globals';
import ts from 'typescript-eslint';
import architecture from './scripts/eslint-architecture.js';

// From the top of the architecture to its floor. A folder imports only from folders after it.
const layers = [
  'cli',
  'github',
  'steps',
  'pipeline',
  'deploy',
  'remove',
  'inspect',
  'copy',
  'airgap',
  'download',
  'pack',
  'transfer',
  'signing',
  'access',
  'repository',
  'plugins',
  'config',
  'descriptor',
  'template',
  'oci',
  'base',
];

// These know nothing of OCM, or of I/O, so they may use less than their place allows.
const onlyImports = { pipeline: ['base'], template: ['base'], descriptor: ['base'] };

const importDirections = layers.map((layer, position) => {
  const allowed = [layer, ...(onlyImports[layer] ?? layers.slice(position + 1))];
  const forbidden = layers.filter((other) => !allowed.includes(other));
  return {
    files: [`src/${layer}/**/*.ts`],
    rules: { 'architecture/import-direction': ['error', { layer, forbidden }] },
  };
});

export default [
  { ignores: ['dist/', 'build/', 'coverage/'] },
  { languageOptions: { globals: globals.node }, plugins: { architecture } },
  js.configs.recommended,
  ...ts.configs.recommended.map((config) => ({ ...config, files: ['**/*.ts'] })),
  ...ts.configs.recommendedTypeCheckedOnly.map((config) => ({ ...config, files: ['src/**/*.ts', 'scripts/**/*.ts'] })),
  {
    files: ['src/**/*.ts', 'scripts/**/*.ts'],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/no-non-null-assertion': 'error',
      // An async function without await is the plain way to meet an asynchronous interface.
      '@typescript-eslint/require-await': 'off',
    },
  },
  {
    files: ['**/*.ts'],
    rules: { '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true, argsIgnorePattern: '^_' }] },
  },
  { files: ['src/**/*.ts'], rules: { 'architecture/no-cycle': 'error' } },
  {
    files: ['src/**/*.ts'],
    ignores: ['src/base/files/disk.ts'],
    rules: {
      'no-restricted-imports': [
        'error',
        {
          name: 'node:fs/promises',
          importNames: ['mkdir', 'rename', 'rm', 'unlink'],
          message: 'Take it from base/files/disk.ts, where it works on Windows too.',
        },
      ],
    },
  },
  ...importDirections,
];
