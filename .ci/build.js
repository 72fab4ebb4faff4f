// Compiles the package. The code exists once, as ES modules, which Node can also require().
// The declarations exist once too, marked CommonJS, the one format that every TypeScript setting can import.
import { execFileSync } from 'node:child_process'
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'

const root = new URL('../', import.meta.url)
const write = (path, text) => writeFileSync(new URL(path, root), text)
const { exports } = JSON.parse(readFileSync(new URL('package.json', root), 'utf8'))

rmSync(new URL('dist', root), { recursive: true, force: true })
execFileSync(
  process.execPath,
  [createRequire(import.meta.url).resolve('typescript/bin/tsc'), '--declarationDir', 'dist/types'],
  { cwd: root, stdio: 'inherit' }
)
write('dist/types/package.json', '{ "type": "commonjs" }\n')
mkdirSync(new URL('dist/entries', root))

for (const entry of Object.values(exports).filter(target => typeof target === 'object')) {
  const module = entry.import.default.replace('./dist/', '')
  const namespace = await import(new URL(entry.import.default, root))
  const plugin = Object.keys(namespace).find(name => name !== 'default' && namespace[name] === namespace.default)
  write(
    entry.import.types,
    `export * from '../types/${module}'\n${plugin ? `export { ${plugin} as default } from '../types/${module}'\n` : ''}`
  )
  write(
    entry.require.default,
    [
      "'use strict'",
      `const entry = require('../${module}')`,
      "Object.defineProperty(exports, '__esModule', { value: true })",
      ...Object.keys(namespace).map(name => `exports.${name} = entry.${name}`)
    ].join('\n') + '\n'
  )
}
