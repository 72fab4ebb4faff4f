import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { compileFunction } from 'node:vm'
import t from 'tap'

const file = createRequire(import.meta.url).resolve('../../../dist/lib/platform/internals/libxml.js')

t.test(
  "where a module has no import(), as under Jest, vm's USE_MAIN_CONTEXT_DEFAULT_LOADER lends it Node's",
  async t => {
    const module = { exports: {} }
    compileFunction(readFileSync(file, 'utf8'), ['module', 'exports', 'require'])(
      module,
      module.exports,
      createRequire(file)
    )
    t.equal(await module.exports.importLibxml(), await import('libxml2-wasm'))
  }
)
