// Whose a call is: by async context, or by its options.
import t from 'tap'
import { cookieJar, currentTenant, xml } from 'fastify-soap-kit'
import { FRAMEWORKS, scenario } from '../helpers/apps.js'
import { endpointFor, ping } from '../helpers/endpoints.js'
import { answer, backend, call, request } from '../helpers/http.js'
import { add, envelope, parse } from '../helpers/soap.js'

const tenantContext = { from: { httpHeader: 'x-tenant' }, resolve: id => ({ key: `key of ${id}` }) }
const as = tenant => ({ headers: { 'x-tenant': tenant } })

/** It gives a new session to each call that has none. */
async function sessionBackend(t) {
  let sessions = 0
  const service = await backend(t, (response, { headers }) =>
    answer(response, undefined, 200, headers.cookie ? {} : { 'set-cookie': `sid=${++sessions}` })
  )
  return { ...service, seen: () => service.calls.splice(0).map(({ headers }) => [headers['x-tenant'], headers.cookie]) }
}

scenario(t, "call() takes the tenant from request or tenant, in no context or in another's", async (t, start) => {
  const service = await sessionBackend(t)
  const endpoint = endpointFor(t, { url: service.url, cookies: 'jar' })
  const requests = {}
  let work = () => endpoint.call(ping)
  const own = async request => {
    requests[request.tenant.id] ??= request
    await work()
    return {}
  }
  const url = `${(await start({ tenantContext }, { own })).url}/own`
  for (const tenant of ['acme', 'globex']) await request(url, as(tenant))
  service.seen()

  const { globex } = requests
  work = async () => {
    for (const options of [
      { request: globex },
      { request: globex.raw ?? globex },
      { tenant: 'globex' },
      { tenant: globex.tenant },
      { request: globex, tenant: 'acme' }
    ]) {
      await endpoint.call(ping, options)
    }
  }
  const expected = [
    ['globex', 'sid=2'],
    ['globex', 'sid=2'],
    [undefined, 'sid=2'],
    [undefined, 'sid=2'],
    [undefined, 'sid=1']
  ]
  await work()
  t.strictSame(service.seen(), expected)
  await request(url, as('acme'))
  t.strictSame(service.seen(), expected, "inside acme's request")

  work = () => Promise.all([{ tenant: null }, { request: {} }].map(options => endpoint.call(ping, options)))
  await request(url, as('acme'))
  t.strictSame(service.seen(), new Array(2).fill([undefined, undefined]), 'these do not fall back to the context')
  await t.rejects(endpoint.call(ping, { tenant: '' }), /call.tenant: expected a tenant, its id or null/)
})

scenario(t, "a login and the calls of callbacks belong to their call's tenant", async (t, start) => {
  const [service, audited] = [await sessionBackend(t), await backend(t)]
  const cookies = cookieJar()
  const audit = endpointFor(t, { url: audited.url, headers: { 'x-for': ({ tenant }) => tenant?.id } })
  const logins = []
  const orders = endpointFor(t, {
    url: service.url,
    cookies,
    inspectors: [{ afterReply: () => audit.call(ping) }],
    session: {
      login: ({ tenant }) => logins.push([tenant.id, currentTenant()?.id]) && orders.call(xml`<Login/>`),
      isExpired: () => false
    }
  })
  const own = async () => (await orders.call(ping, { tenant: 'globex' })).args
  await request(`${(await start({ tenantContext }, { own })).url}/own`, as('acme'))
  t.strictSame(logins, [['globex', undefined]])
  t.strictSame(service.seen(), [
    [undefined, undefined],
    [undefined, 'sid=1']
  ])
  t.strictSame(
    ['acme', 'globex', null].map(tenant => cookies.get(service.url, { tenant })),
    ['', 'sid=1', '']
  )
  t.strictSame(
    audited.calls.map(({ headers }) => headers['x-for']),
    ['globex', 'globex']
  )
})

t.test('a jar with requireTenant refuses a call that has none, and has get and set', async t => {
  const service = await sessionBackend(t)
  const cookies = cookieJar({ requireTenant: true })
  const endpoint = endpointFor(t, { url: service.url, cookies })
  const refused = { code: 'SOAP_KIT_TENANT_REQUIRED' }
  await t.rejects(endpoint.call(ping), refused)
  await t.rejects(endpoint.call(ping, { tenant: null }), refused)
  t.throws(() => cookies.get(service.url), refused)
  t.throws(() => cookies.set(service.url, 'a=1'), refused)
  t.throws(() => cookies.set(service.url, 'a=1\r\nX-Evil: 1', { tenant: 'acme' }), /expected an HTTP header value/)
  t.throws(() => cookies.set(service.url, 'a=1; Domain=other.test', { tenant: 'acme' }), /not in this host's domain/)

  cookies.set(service.url, 'sid=given; Path=/', { tenant: 'acme' })
  for (const tenant of ['acme', 'globex']) await endpoint.call(ping, { tenant })
  t.strictSame(service.seen(), [
    [undefined, 'sid=given'],
    [undefined, undefined]
  ])
  t.equal(cookies.get(service.url, { tenant: 'globex' }), 'sid=1')
})

t.test('a jar that is used with no context warns once, in an app that has tenants', async t => {
  const endpoint = endpointFor(t, { url: (await backend(t)).url, cookies: 'jar' })
  const { url, lines } = await FRAMEWORKS.fastify(
    t,
    { tenantContext },
    { own: async () => (await endpoint.call(ping)).args }
  )
  const warnings = () => lines.filter(line => line.code === 'SOAP_KIT_JAR_WITHOUT_TENANT').length
  await request(`${url}/own`, as('acme'))
  await endpoint.call(ping, { tenant: null })
  t.equal(warnings(), 0)
  await endpoint.call(ping)
  await endpoint.call(ping)
  t.equal(warnings(), 1)
})

scenario(t, 'a URL may be chosen for each tenant, each with its own session and health', async (t, start) => {
  const reply = name => response => answer(response, envelope(`<R><token>${name}</token></R>`))
  const backends = { acme: await backend(t, reply('a')), globex: await backend(t, reply('g')) }
  const [backup, down] = [
    await backend(t, reply('backup')),
    await backend(t, response => response.writeHead(503).end())
  ]
  const urls = { acme: backends.acme.url, globex: new URL(backends.globex.url), down: down.url, bad: 'file:///x' }
  const { url } = await start({
    tenantContext,
    contentRouter: {
      path: '/',
      endpoints: {
        own: {
          url: async ({ tenant, request }) => urls[request.headers['x-use'] ?? tenant.id],
          headers: { 'x-url': ({ url }) => url },
          session: {
            login: async ({ call }) => ({ headers: { 'x-token': (await call(ping)).args.token } }),
            isExpired: () => false
          }
        },
        backup: backup.url
      },
      routes: [{ to: 'own', backup: ['backup'] }]
    }
  })
  const answers = []
  for (const tenant of ['down', 'acme', 'globex']) {
    answers.push(parse((await call(url, add(), as(tenant))).text).text('token'))
  }
  t.strictSame(answers, ['backup', 'a', 'g'])
  await call(url, add(), { headers: { 'x-tenant': 'acme', 'x-use': 'globex' } })
  t.strictSame(
    backends.globex.calls.map(({ headers }) => [headers['x-tenant'], headers['x-token'], headers['x-url']]),
    ['globex', 'acme'].flatMap(tenant => [undefined, 'g'].map(token => [tenant, token, backends.globex.url])),
    "one backend's token never goes to another"
  )
  for (const tenant of ['bad', 'unlisted']) t.equal((await call(url, add(), as(tenant))).status, 500, tenant)
  t.equal(backup.calls.length, 1)
})

scenario(
  t,
  "cookies: 'pass' carries the caller's cookies both ways in call(), but only if it is asked for",
  async (t, start) => {
    const service = await backend(t, response => answer(response, undefined, 200, { 'set-cookie': ['a=1', 'b=2'] }))
    const [passing, plain] = [endpointFor(t, { url: service.url, cookies: 'pass' }), endpointFor(t, service.url)]
    async function Add({ args, reply }) {
      reply.header('set-cookie', 'own=1')
      await (args.a === '0' ? plain.call(ping) : passing.call(ping, args.a === '1' ? {} : { tenant: 'other' }))
    }
    const { url } = await start({ soapService: { path: '/', operations: { Add } } })
    const seen = []
    for (const a of [0, 1, 2]) {
      const { headers } = await call(url, add(a), { headers: { cookie: 'sid=9' } })
      seen.push([service.calls[a].headers.cookie, headers['set-cookie']])
    }
    t.strictSame(seen, [
      [undefined, ['own=1']],
      ['sid=9', ['a=1', 'b=2', 'own=1']],
      [undefined, ['own=1']]
    ])
  }
)
