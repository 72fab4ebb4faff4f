// Packs the kit, and installs it in new projects as a user would.
import { execFileSync } from 'node:child_process'
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import t from 'tap'

export const root = join(import.meta.dirname, '../..')
export const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'))
const { devDependencies } = manifest
export const scratch = mkdtempSync(join(tmpdir(), 'soap-kit-'))
t.teardown(() => rmSync(scratch, { recursive: true }))
t.setTimeout(1_200_000)

// The test runner's loader must not reach the programs under test.
export const env = { ...process.env, NODE_OPTIONS: '' }
export function run(cwd, command, ...args) {
  try {
    return execFileSync(command, args, { cwd, env, encoding: 'utf8', stdio: 'pipe' })
  } catch (error) {
    throw new Error(`${command} ${args.join(' ')}\n${error.stdout}${error.stderr}`, { cause: error })
  }
}
export const tool = name => join(root, 'node_modules/.bin', name)

export function project(name, ...packages) {
  const directory = join(scratch, name)
  mkdirSync(directory)
  writeFileSync(join(directory, 'package.json'), '{ "private": true }')
  run(
    directory,
    'npm',
    'install',
    '--no-audit',
    ...packages.map(each => (each in devDependencies ? `${each}@${devDependencies[each]}` : each))
  )
  return directory
}

// Without scripts, or packing would rebuild dist under the other tests.
run(root, 'npm', 'pack', '--ignore-scripts', '--pack-destination', scratch)
export const tarball = join(
  scratch,
  readdirSync(scratch).find(name => name.endsWith('.tgz'))
)
