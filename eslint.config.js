import { readdirSync } from 'node:fs'
import js from '@eslint/js'
import globals from 'globals'
import typescript from 'typescript-eslint'

/** The layers of lib/, from the top. Each imports only from those below it. */
const LAYERS = ['features', 'backend', 'pipeline', 'contract', 'security', 'message', 'platform']
const FEATURES = readdirSync(new URL('lib/features', import.meta.url))

/** Refuses the modules whose names match any of the patterns, whether by `import`, `export` or `import()`. */
function forbid(files, message, ...patterns) {
  const source = `[source.value=/${patterns.join('|').replaceAll('/', '\\x2F')}/]`
  const kinds = 'ImportDeclaration, ImportExpression, TSImportType, ExportAllDeclaration, ExportNamedDeclaration'
  return {
    files: [files],
    rules: { 'no-restricted-syntax': ['error', { selector: `:matches(${kinds})${source}`, message }] }
  }
}

const folders = names => `^[./]+/(?:lib/)?(?:${names.join('|')})/`
const FRAMEWORKS = '^(?:fastify|fastify-plugin|express|@fastify/.*)$'
const ENTRY_POINTS = '^[./]+/(?:plugins/|public[.]js)'

export default typescript.config(
  // assembly/ only looks like TypeScript. Its own compiler checks it.
  { ignores: ['assembly', 'dist', '.tap'] },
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
  forbid('lib/**', 'lib/ uses no framework.', FRAMEWORKS, ENTRY_POINTS),
  LAYERS.slice(1).map((layer, i) =>
    forbid(
      `lib/${layer}/**`,
      `lib/${layer} imports no framework, and only the layers below it.`,
      FRAMEWORKS,
      ENTRY_POINTS,
      folders(LAYERS.slice(0, i + 1))
    )
  ),
  FEATURES.map(feature =>
    forbid(
      `lib/features/${feature}/**`,
      'A feature imports no framework and no other feature.',
      FRAMEWORKS,
      ENTRY_POINTS,
      folders(['features', ...FEATURES.filter(other => other !== feature)])
    )
  ),
  forbid('plugins/express/**', 'The Express middleware must work without Fastify.', '^fastify', folders(['fastify']))
)
