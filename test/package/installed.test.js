import { execFileSync } from 'node:child_process'
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import t from 'tap'
import { call, freePort, HOST, until } from '../helpers/http.js'
import { launch } from '../helpers/processes.js'

const root = join(import.meta.dirname, '../..')
const { exports, devDependencies } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'))
const scratch = mkdtempSync(join(tmpdir(), 'soap-kit-'))
t.teardown(() => rmSync(scratch, { recursive: true }))
t.setTimeout(1_200_000)

// The test runner's loader must not reach the programs under test.
const env = { ...process.env, NODE_OPTIONS: '' }
function run(cwd, command, ...args) {
  try {
    return execFileSync(command, args, { cwd, env, encoding: 'utf8', stdio: 'pipe' })
  } catch (error) {
    throw new Error(`${command} ${args.join(' ')}\n${error.stdout}${error.stderr}`, { cause: error })
  }
}
const tool = name => join(root, 'node_modules/.bin', name)
const typeCheck = (cwd, ...args) =>
  run(cwd, tool('tsc'), '--noEmit', '--strict', '--target', 'es2023', '--lib', 'es2023', '--types', 'node', ...args)

function project(name, ...packages) {
  const directory = join(scratch, name)
  mkdirSync(directory)
  writeFileSync(join(directory, 'package.json'), '{ "private": true }')
  run(
    directory,
    'npm',
    'install',
    ...packages.map(each => (each in devDependencies ? `${each}@${devDependencies[each]}` : each))
  )
  return directory
}

// Without scripts, or packing would rebuild dist under the other tests.
run(root, 'npm', 'pack', '--ignore-scripts', '--pack-destination', scratch)
const tarball = join(
  scratch,
  readdirSync(scratch).find(name => name.endsWith('.tgz'))
)
const example = /```js\n([^]*?)```/.exec(readFileSync(join(root, 'README.md'), 'utf8'))[1]

t.test('the package is well-formed, and holds only what users need', async t => {
  t.doesNotThrow(() => run(root, tool('publint'), '--strict', tarball))
  t.doesNotThrow(() => run(root, tool('attw'), tarball))
  t.strictSame(
    run(root, 'tar', '-tzf', tarball)
      .trim()
      .split('\n')
      .filter(path => !path.startsWith('package/dist/'))
      .sort(),
    ['CHANGELOG.md', 'LICENSE', 'README.md', 'package.json'].map(name => `package/${name}`)
  )
})

for (const [name, source] of [
  ['tarball', tarball],
  ['git', `git+${pathToFileURL(root)}`]
]) {
  t.test(`installed from ${name}, the README's example runs and type-checks`, { timeout: 600_000 }, async t => {
    const directory = project(name, source, 'fastify', '@types/node')
    t.notOk(existsSync(join(directory, 'node_modules/express')))
    const subpaths = Object.keys(exports)
      .filter(path => /^\.\/(?!express|package)/.test(path))
      .map(path => `fastify-soap-kit${path.slice(1)}`)
    const files = {
      'app.mjs': example,
      'app.cjs': example.replace(/^import (.*) from (.*)$/gm, 'const $1 = require($2)'),
      'app.mts':
        example +
        subpaths
          .map(
            (path, i) =>
              `import plugin${i} from '${path}'\nexport const is${i}: (...args: never[]) => unknown = plugin${i}\n`
          )
          .join(''),
      'app.cts': example,
      'subpaths.cjs': `const kit = require('fastify-soap-kit')\nfor (const path of ${JSON.stringify(subpaths)}) import(path).then(module => console.log(module.default === require(path).default && Object.values(kit).includes(module.default)))`
    }
    for (const [file, text] of Object.entries(files)) writeFileSync(join(directory, file), text)
    for (const module of ['nodenext', 'node16']) {
      t.doesNotThrow(() => typeCheck(directory, '--module', module, 'app.mts', 'app.cts'), module)
    }
    t.equal(run(directory, process.execPath, 'subpaths.cjs'), 'true\n'.repeat(10))

    for (const file of ['app.mjs', 'app.cjs']) {
      const port = await freePort()
      await launch(t, process.execPath, ['-e', `import('./${file}').then(() => console.log('loaded'))`], /loaded/, {
        cwd: directory,
        env: { ...env, PORT: port }
      })
      const order = () =>
        call(`http://${HOST}:${port}/orders`, '<PlaceOrder xmlns="urn:example:orders"><Total>5000</Total></PlaceOrder>')
      await until(() => order().catch(() => false))
      t.match((await order()).text, '<By>bulk</By>', file)
    }
  })
}

t.test('an Express app needs no Fastify, to run or to type-check', { timeout: 600_000 }, async t => {
  const directory = project('express', tarball, 'express', '@types/express', '@types/node')
  t.notOk(existsSync(join(directory, 'node_modules/fastify')))
  const source = `import express from 'express'
    import { hmacAuth } from 'fastify-soap-kit/express'
    express().use(hmacAuth({ keys: (id, req) => req.get('x') ?? id })).get('/', (req, res) => void res.json([req.soap?.operation, req.signer?.keyId, req.tenant?.id, req.principal?.name]))
    console.log('mounted')`
  for (const file of ['app.mjs', 'app.mts', 'app.cts']) writeFileSync(join(directory, file), source)
  t.equal(run(directory, process.execPath, 'app.mjs'), 'mounted\n')
  t.doesNotThrow(() => typeCheck(directory, '--module', 'nodenext', 'app.mts', 'app.cts'))
})
