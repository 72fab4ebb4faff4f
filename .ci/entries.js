// Writes the files that package.json exports: for each subpath, a CommonJS entry, an ES module over it, and its types.
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { basename } from 'node:path'

const root = new URL('../', import.meta.url)
const require = createRequire(root)
const write = (path, lines) => writeFileSync(new URL(path, root), `${lines.join('\n')}\n`)
const { exports } = JSON.parse(readFileSync(new URL('package.json', root), 'utf8'))

for (const marker of ['lib/package.json', 'plugins/package.json']) {
  copyFileSync(new URL(marker, root), new URL(`dist/${marker}`, root))
}
mkdirSync(new URL('dist/entries', root), { recursive: true })

for (const entry of Object.values(exports).filter(target => typeof target === 'object')) {
  const module = entry.require.types.replace('./dist/types/', '').replace(/\.d\.ts$/, '.js')
  const exported = require(`./dist/${module}`)
  const names = Object.keys(exported).filter(name => name !== 'default')
  const plugin = names.find(name => exported[name] === exported.default)
  const asDefault = from => (plugin ? [`export { ${plugin} as default } from '${from}'`] : [])
  const commonJs = `./${basename(entry.require.default)}`

  write(entry.require.default, [
    "'use strict'",
    `const entry = require('../${module}')`,
    "Object.defineProperty(exports, '__esModule', { value: true })",
    ...Object.keys(exported).map(name => `exports.${name} = entry.${name}`)
  ])
  write(entry.import.default, [`export { ${names.join(', ')} } from '${commonJs}'`, ...asDefault(commonJs)])
  write(entry.import.types, [`export * from '../types/${module}'`, ...asDefault(`../types/${module}`)])
}
