import js from '@eslint/js'
import globals from 'globals'
import typescript from 'typescript-eslint'

const forbid = (...group) => ({ 'no-restricted-imports': ['error', { patterns: [{ group }] }] })

export default typescript.config(
  { ignores: ['dist', '.tap'] },
  js.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: { curly: ['error', 'multi-line'], eqeqeq: 'error', 'prefer-const': 'error' }
  },
  {
    files: ['**/*.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true, argsIgnorePattern: '^_' }],
      // The scanner's enums name bytes and columns, so they are compared with plain numbers.
      '@typescript-eslint/no-unsafe-enum-comparison': 'off',
      // Fastify takes async plugins, whether or not they await.
      '@typescript-eslint/require-await': 'off'
    }
  },
  { files: ['lib/**'], rules: forbid('fastify', 'fastify-plugin', 'express', '**/plugins/**') },
  { files: ['plugins/express/**'], rules: forbid('fastify', 'fastify-plugin', '../fastify/**') }
)
