// The installed package under the tools that apps are built and tested with.
import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { buildSync } from 'esbuild'
import t from 'tap'
import { manifest, project, run, scratch, tarball, tool } from './projects.js'

const app = project('tools', tarball, 'fastify', 'express', 'xpath', '@xmldom/xmldom')
cpSync(join(import.meta.dirname, 'app'), app, { recursive: true })
const write = (file, text) => writeFileSync(join(app, file), text)
const node = (cwd, ...args) => JSON.parse(run(cwd, process.execPath, ...args))

const ROUTED = { seen: 'acme 注文', own: 2, isXPathUntouched: true }
const VALIDATED = { answers: ['valid', /not a valid value/] }
const SUBPATHS = Object.keys(manifest.exports)
  .filter(path => path !== './package.json')
  .map(path => manifest.name + path.slice(1))
const LIGHT = ['fastify-plugin', 'lru-cache', 'on-headers', 'structured-headers']

const REQUIRES = `const kit = require('fastify-soap-kit')
  const middleware = require('fastify-soap-kit/express')
  const { route, validate } = require('./gateway.cjs')\n`
const IMPORTS = `import * as kit from 'fastify-soap-kit'
  import * as middleware from 'fastify-soap-kit/express'
  import { route, validate } from './gateway.cjs'\n`
const REPORT = `route(kit, middleware).then(async routed => console.log(JSON.stringify([routed, await validate(kit)])))`
write('main.cjs', REQUIRES + REPORT)
write('main.mjs', IMPORTS + REPORT)

t.test('loading the kit loads no heavy library', async t => {
  write(
    'loaded.mjs',
    `import { createRequire } from 'node:module'
    import 'fastify'
    const files = () => Object.keys(createRequire(import.meta.url).cache)
    const before = new Set(files())
    for (const path of ${JSON.stringify(SUBPATHS)}) await import(path)
    console.log(JSON.stringify(files().filter(file => !before.has(file))))`
  )
  const loaded = new Set(node(app, 'loaded.mjs').map(path => /.*node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(path)[1]))
  t.ok(loaded.delete(manifest.name))
  t.strictSame(
    [...loaded].filter(name => !LIGHT.includes(name)),
    []
  )
})

t.test('an app that both imports and requires the kit has one copy of it', async t => {
  write(
    'both.mjs',
    `import { createRequire } from 'node:module'
    import * as middleware from 'fastify-soap-kit/express'
    import { route } from './gateway.cjs'
    const require = createRequire(import.meta.url)
    const differing = []
    for (const path of ${JSON.stringify(SUBPATHS)}) {
      const [imported, required] = [await import(path), require(path)]
      differing.push(...Object.keys({ ...imported, ...required }).filter(name => imported[name] !== required[name]))
    }
    console.log(JSON.stringify([differing, await route(require('fastify-soap-kit'), middleware)]))`
  )
  t.strictSame(node(app, 'both.mjs'), [[], ROUTED])
})

for (const [format, file, banner] of [
  ['cjs', 'main.cjs', ''],
  // Any ES module bundle of Fastify or Express needs this, as they require Node's own modules.
  ['esm', 'main.mjs', "import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);"]
]) {
  t.test(`an esbuild bundle in ${format} runs without node_modules`, { timeout: 600_000 }, async t => {
    const directory = join(scratch, format)
    mkdirSync(directory)
    const { warnings } = buildSync({
      entryPoints: [join(app, file)],
      outfile: join(directory, file),
      bundle: true,
      minify: true,
      platform: 'node',
      format,
      banner: { js: banner }
    })
    t.strictSame(warnings, [])
    const [routed, validated] = node(directory, file)
    t.strictSame(routed, ROUTED)
    t.match(validated, { startUp: /libxml2-wasm, which cannot be bundled/ })

    const library = 'node_modules/libxml2-wasm'
    cpSync(join(app, library), join(directory, library), { recursive: true })
    t.match(node(directory, file)[1], VALIDATED, 'validation works once its library is beside the bundle')
  })
}

t.test('Jest requires the kit with its default configuration', { timeout: 600_000 }, async t => {
  write(
    'gateway.test.js',
    `${REQUIRES}
    test('the gateway', async () => {
      for (const path of ${JSON.stringify(SUBPATHS)}) require(path)
      const results = [await route(kit, middleware), await validate(kit)]
      require('node:fs').writeFileSync('results.json', JSON.stringify(results))
    }, 300_000)`
  )
  run(app, tool('jest'))
  const [routed, validated] = JSON.parse(readFileSync(join(app, 'results.json'), 'utf8'))
  t.strictSame(routed, ROUTED)
  t.match(validated, VALIDATED)
})
