const js = require('@eslint/js');
const { importX, createNodeResolver } = require('eslint-plugin-import-x');
const globals = require('globals');
const typescript = require('typescript-eslint');

const LIBRARY_HOMES = [
  { folder: 'lib/nats/', regex: '^(nats($|/)|@nats-io/)' },
  { folder: 'lib/opcua/worker/', regex: '^node-opcua' },
];

/** Refuses each library outside its own folder. */
function libraryBoundaries(home) {
  const patterns = LIBRARY_HOMES.filter(({ folder }) => folder !== home).map(({ folder, regex }) => ({
    regex,
    message: `Only ${folder} imports this library.`,
  }));
  return { 'no-restricted-imports': ['error', { patterns }] };
}

module.exports = [
  { ignores: ['dist/', 'resources/', '.demo/'] },
  js.configs.recommended,
  { rules: { eqeqeq: 'error', 'prefer-const': 'error' } },
  { files: ['**/*.js'], languageOptions: { sourceType: 'commonjs', globals: globals.node } },
  {
    files: ['test/**/*.js'],
    languageOptions: { globals: globals.mocha },
    rules: {
      'no-restricted-syntax': [
        'error',
        {
          selector: 'MemberExpression[object.name=/^(it|describe)$/][property.name=/^(only|skip)$/]',
          message: 'Every test runs.',
        },
      ],
    },
  },
  {
    files: ['test/editor/**/*.js', 'test/rig/editor.js'],
    languageOptions: { globals: { ...globals.browser, RED: 'readonly', $: 'readonly' } },
  },
  ...typescript.configs.recommendedTypeChecked.map((config) => ({ ...config, files: ['**/*.ts'] })),
  {
    files: ['**/*.ts'],
    languageOptions: {
      parserOptions: { project: ['./tsconfig.json', './tsconfig.editor.json'], tsconfigRootDir: __dirname },
    },
    plugins: { 'import-x': importX },
    settings: {
      'import-x/extensions': ['.ts'],
      'import-x/parsers': { '@typescript-eslint/parser': ['.ts'] },
      'import-x/resolver-next': [createNodeResolver({ extensions: ['.ts', '.js'] })],
    },
    rules: {
      ...libraryBoundaries(),
      '@typescript-eslint/consistent-type-imports': 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-non-null-assertion': 'error',
      '@typescript-eslint/switch-exhaustiveness-check': ['error', { considerDefaultExhaustiveForUnions: true }],
      'import-x/no-cycle': ['error', { ignoreExternal: true }],
      'import-x/no-restricted-paths': [
        'error',
        {
          basePath: __dirname,
          zones: [
            { target: './lib', from: './nodes', message: 'Imports run from nodes/ to lib/.' },
            {
              target: './lib/!(runtime)/**/*',
              from: './lib/runtime',
              message: 'The rest of lib/ does not know Node-RED.',
            },
          ],
        },
      ],
    },
  },
  ...LIBRARY_HOMES.map(({ folder }) => ({ files: [`${folder}**/*.ts`], rules: libraryBoundaries(folder) })),
];
