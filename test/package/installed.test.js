import { existsSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import t from 'tap'
import { signRequest } from 'fastify-soap-kit'
import { backend, freePort, HOST, request, until } from '../helpers/http.js'
import { launch } from '../helpers/processes.js'
import { envelope } from '../helpers/soap.js'
import { pages } from './pages.js'
import { env, manifest, project, root, run, tarball, tool } from './projects.js'

const typeCheck = (cwd, ...args) =>
  run(cwd, tool('tsc'), '--noEmit', '--strict', '--target', 'es2023', '--lib', 'es2023', '--types', 'node', ...args)
const readme = pages.get('README.md')
const readmeExample = /```js\n([^]*?)```/.exec(readme)[1]

t.test('the package is well-formed, and holds only what users need', async t => {
  t.doesNotThrow(() => run(root, tool('publint'), '--strict', tarball))
  t.doesNotThrow(() => run(root, tool('attw'), tarball))
  const files = run(root, 'tar', '-tzf', tarball).trim().split('\n')
  t.strictSame(
    files.filter(path => !path.startsWith('package/dist/')).sort(),
    ['CHANGELOG.md', 'LICENSE', 'package.json', ...pages.keys()].map(name => `package/${name}`).sort()
  )
  const links = [...readme.matchAll(/\]\((?!https?:)([^)#]+)/g)].map(([, path]) => `package/${path}`)
  t.ok(links.length > 5)
  t.strictSame(
    links.filter(link => !files.includes(link)),
    [],
    "the README's links stay inside the package"
  )
})

for (const [name, source] of [
  ['tarball', tarball],
  ['git', `git+${pathToFileURL(root)}`]
]) {
  t.test(`installed from ${name}, the README's example runs and type-checks`, { timeout: 600_000 }, async t => {
    const directory = project(name, source, 'fastify', '@types/node')
    t.notOk(existsSync(join(directory, 'node_modules/express')))
    const subpaths = Object.keys(manifest.exports)
      .filter(path => /^\.\/(?!express|package)/.test(path))
      .map(path => `fastify-soap-kit${path.slice(1)}`)
    const [main, bulk] = [await backend(t), await backend(t)]
    const example = readmeExample.replace(/http:\/\/127.0.0.1:900[12]\/orders/g, url =>
      url.includes('9002') ? bulk.url : main.url
    )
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
    t.equal(run(directory, process.execPath, 'subpaths.cjs'), 'true\n'.repeat(subpaths.length))
    for (const bin of Object.keys(manifest.bin)) {
      t.match(run(directory, join(directory, 'node_modules/.bin', bin), '--help'), `Usage: ${bin}`)
    }

    for (const file of ['app.mjs', 'app.cjs']) {
      const port = await freePort()
      await launch(t, process.execPath, ['-e', `import('./${file}').then(() => console.log('loaded'))`], /loaded/, {
        cwd: directory,
        env: { ...env, PORT: port }
      })
      await until(() => request(`http://${HOST}:${port}/health`).catch(() => false))
      const order = {
        method: 'POST',
        url: `http://${HOST}:${port}/orders`,
        headers: { 'content-type': 'text/xml', 'x-tenant': 'acme' },
        body: envelope('<PlaceOrder xmlns="urn:example:orders"><Total>5000</Total></PlaceOrder>')
      }
      Object.assign(order.headers, signRequest(order, { keyId: 'acme-1', secret: 'replace-this-secret' }))
      const { status } = await request(order.url, order)
      t.strictSame([status, main.calls.length, bulk.calls.splice(0).length], [200, 0, 1], file)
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
