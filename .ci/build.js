// Compiles the package. The code and its declarations exist once, as CommonJS, the one format that Node, Jest, bundlers
// and every TypeScript setting can all load. An app that both imports and requires the kit so gets one copy.
import { execFileSync } from 'node:child_process'
import { rmSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'

const root = new URL('../', import.meta.url)

rmSync(new URL('dist', root), { recursive: true, force: true })
execFileSync(
  process.execPath,
  [createRequire(import.meta.url).resolve('typescript/bin/tsc'), '--declarationDir', 'dist/types'],
  { cwd: root, stdio: 'inherit' }
)
writeFileSync(new URL('dist/types/package.json', root), '{ "type": "commonjs" }\n')
await import('./assembly.js')
await import('./entries.js')
