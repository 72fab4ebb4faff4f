import t from 'tap'
import { hmacAuth, signRequest, tenantContext } from 'fastify-soap-kit'
import { fastifyApp, serve } from '../helpers/apps.js'
import { request } from '../helpers/http.js'

const HOOKS = {
  'a callback hook': (_request, reply) => void reply.callNotFound(),
  'an async hook that returns the reply': async (_request, reply) => reply.callNotFound(),
  'an async hook that goes on': async (_request, reply) => void reply.callNotFound()
}
const keys = async () => 's'
const signed = url => ({ 'x-tenant': 'acme', ...signRequest({ method: 'GET', url }, { keyId: 'k', secret: 's' }) })

for (const phase of ['onRequest', 'preParsing']) {
  for (const [kind, hook] of Object.entries(HOOKS)) {
    for (const isHookFirst of [true, false]) {
      t.test(`guards cover callNotFound() in ${phase}, from ${kind} (ahead of them: ${isHookFirst})`, async t => {
        const app = fastifyApp(t)
        const ran = []
        if (isHookFirst) app.addHook(phase, hook)
        await app.register(tenantContext, { from: { httpHeader: 'X-Tenant' } }).register(hmacAuth, { keys })
        if (!isHookFirst) app.addHook(phase, hook)
        app.setNotFoundHandler(({ tenant }, reply) => void (ran.push(`404 ${tenant?.id}`) && reply.code(404).send()))
        app.get('/', ({ signer }) => ran.push(`route ${signer?.keyId}`))
        const url = `${await serve(app)}/`
        const status = async headers => (await request(url, { headers })).status

        t.strictSame([await status({}), await status({ ...signed(url), 'x-tenant': undefined })], [401, 400])
        t.strictSame(ran, [])
        t.equal(await status(signed(url)), 404)
        t.strictSame(ran, ['404 acme'])
      })
    }
  }
}

t.test("a scope's guards cover its own 404 handler, and no other scope's", async t => {
  const app = fastifyApp(t)
  app.addHook('onRequest', HOOKS['a callback hook'])
  await app.register(
    async scope => {
      await scope.register(hmacAuth, { keys })
      scope.setNotFoundHandler((_request, reply) => reply.code(404).send()).get('/a', () => '')
    },
    { prefix: '/guarded' }
  )
  app.get('/a', () => '')
  const url = await serve(app)
  t.strictSame([(await request(`${url}/guarded/a`)).status, (await request(`${url}/a`)).status], [401, 404])
})

t.test('a handler may still answer with the 404, on a route that opts out or one that has passed', async t => {
  const app = fastifyApp(t)
  await app.register(hmacAuth, { keys })
  const missing = (_request, reply) => reply.callNotFound()
  app.get('/open', { config: { hmacAuth: false } }, missing).get('/shut', missing)
  const url = await serve(app)
  t.equal((await request(`${url}/open`)).status, 404)
  t.equal((await request(`${url}/shut`, { headers: signed(`${url}/shut`) })).status, 404)
})
