import { execFile } from 'node:child_process'
import { cpSync, mkdirSync, readdirSync, realpathSync, symlinkSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { build } from 'esbuild'
import t from 'tap'
import { folderWith } from '../helpers/contracts.js'

const inProject = path => realpathSync(fileURLToPath(new URL(`../../${path}`, import.meta.url)))
const run = async (...args) => (await promisify(execFile)(process.execPath, args, { cwd: inProject('') })).stdout

t.test('an app that does not register soapTelemetry does not load OpenTelemetry', async t => {
  const program = `
    const loaded = () => Object.keys(require.cache).some(path => path.includes('@opentelemetry'))
    const { soapTelemetry } = require('fastify-soap-kit/express')
    require('fastify-soap-kit')
    console.log(loaded(), soapTelemetry() && loaded())`
  t.equal(await run('--input-type=commonjs', '-e', program), 'false true\n')
})

t.test('without @opentelemetry/api, the kit loads and bundles, and the plugin says what is missing', async t => {
  const path = folderWith(t, {
    'app.cjs': `
      try { require('./dist/entries/express.cjs').soapTelemetry() } catch (error) { console.log(error.message) }`
  })
  cpSync(inProject('dist'), path('dist'), { recursive: true })
  mkdirSync(path('node_modules'))
  for (const name of readdirSync(inProject('node_modules')).filter(name => !/^\.|^@opentelemetry$/.test(name))) {
    symlinkSync(inProject(`node_modules/${name}`), path(`node_modules/${name}`))
  }
  const { warnings } = await build({
    entryPoints: [path('app.cjs')],
    outfile: path('bundle.cjs'),
    bundle: true,
    platform: 'node'
  })
  t.same(warnings, [])
  for (const file of ['app.cjs', 'bundle.cjs']) {
    t.match(await run(path(file)), /^soapTelemetry needs the package @opentelemetry\/api: npm install/)
  }
})
