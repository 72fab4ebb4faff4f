import { execFileSync } from 'node:child_process'
import t from 'tap'

/** The files that a fresh process has loaded once it has run a program. */
function loadedBy(program) {
  const report = `(async () => { ${program} })().then(() => console.log(Object.keys(require.cache).join('\\n')))`
  const output = execFileSync(process.execPath, ['-e', report], { cwd: new URL('.', import.meta.url) })
  return output.toString().replaceAll('\\', '/').split('\n')
}

const HEAVY = /\/(?:lib\/(?:backend|contract\/schema\/codec|security\/(?:ws-security|x509))|node_modules\/fastify\/)/

for (const entry of ['fastify-soap-kit', 'fastify-soap-kit/express']) {
  t.test(`importing ${entry} loads no backend, codec, WS-Security or Fastify`, async t => {
    const files = loadedBy(`require('${entry}')`)
    t.ok(files.some(file => file.includes('/lib/pipeline/')))
    t.same(
      files.filter(file => HEAVY.test(file)),
      []
    )
  })
}

t.test('a router loads WS-Security only for an endpoint that has it', async t => {
  const loadsSecurity = endpoint =>
    loadedBy(`
      const options = { path: '/', endpoints: { a: ${JSON.stringify(endpoint)} }, routes: [{ to: 'a' }] }
      await require('fastify-soap-kit/express').contentRouter(options).close()
    `).some(file => file.includes('/security/ws-security/'))
  const url = 'http://127.0.0.1:9/'
  t.equal(loadsSecurity({ url }), false)
  t.equal(loadsSecurity({ url, security: { usernameToken: { username: 'a', password: 'b' } } }), true)
})
