// Compares the kit with its peers. See docs/reference/benchmarks.md.
import { spawnSync } from 'node:child_process'
import os from 'node:os'
import { fileURLToPath } from 'node:url'
import { parseArgs } from 'node:util'
import { compareImports } from './imports.js'
import { hasNginx } from './launch.js'
import { compareServers, SUITES } from './servers.js'

const { values } = parseArgs({
  options: {
    only: { type: 'string', multiple: true },
    rounds: { type: 'string' },
    warm: { type: 'string', default: '12000' },
    seconds: { type: 'string', default: '2.5' },
    profile: { type: 'string' }
  }
})

function positive(name) {
  if (values[name] === undefined) return undefined
  if (Number(values[name]) > 0) return Number(values[name])
  throw new TypeError(`--${name}: expected a positive number, got "${values[name]}"`)
}

const options = { ...values, rounds: positive('rounds'), warm: positive('warm'), seconds: positive('seconds') }

/** A part that fails, perhaps for want of Java, does not cost the figures of the others. */
function runScript(file, ...args) {
  const path = fileURLToPath(new URL(file, import.meta.url))
  if (spawnSync(process.execPath, [path, ...args], { stdio: 'inherit' }).status === 0) return
  console.error(`${file} failed`)
  process.exitCode = 1
}

const PARTS = {
  shapes: () => compareServers(SUITES.shapes, options),
  plugins: () => compareServers(SUITES.plugins, options),
  others: () => compareServers(SUITES.others, options),
  client: () => runScript('client.js', '--rounds', options.rounds ?? 5, '--seconds', options.seconds),
  'ws-security': () => runScript('ws-security.js'),
  contract: () => runScript('contract.js'),
  import: () => compareImports(options),
  uploads: () => runScript('uploads.js'),
  limits: () => runScript('limits.js')
}

const chosen = values.only?.flatMap(list => list.split(',')) ?? Object.keys(PARTS)
for (const name of chosen) {
  if (!Object.hasOwn(PARTS, name)) {
    throw new TypeError(`--only: expected ${Object.keys(PARTS).join(', ')}, got "${name}"`)
  }
}

console.log(`Node ${process.version}, ${os.availableParallelism()} x ${os.cpus()[0].model}`)
if (!hasNginx) console.log('nginx is not installed, so it is left out')
for (const name of chosen) {
  console.log(`\n## ${name}`)
  const start = performance.now()
  await PARTS[name]()
  console.log(`\n${Math.round((performance.now() - start) / 1000)} s`)
}
