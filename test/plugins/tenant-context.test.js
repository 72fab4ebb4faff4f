import http from 'node:http'
import net from 'node:net'
import { setImmediate as tick, setTimeout as sleep } from 'node:timers/promises'
import t from 'tap'
import { contentRouter, currentTenant, signRequest, soapEndpoint, tenantContext, xml } from 'fastify-soap-kit'
import { fastifyApp, FRAMEWORKS, scenario, serve, startupError } from '../helpers/apps.js'
import { backend, call, HOST, inParallel, post, request, until } from '../helpers/http.js'
import { add, envelope, faultOf, TENANT_HEADER, tenantBlock } from '../helpers/soap.js'

t.setTimeout(300_000)

const from = [{ httpHeader: 'X-Tenant' }, { soapHeader: TENANT_HEADER }]
const as = (url, id, options) => request(`${url}/own`, { headers: { 'x-tenant': id }, ...options })
const seen = async reply => JSON.parse((await reply).text)

scenario(t, 'the tenant and its fields come from any source', async (t, start) => {
  const { url, lines } = await start(
    {
      tenantContext: {
        from: [...from, { xpath: '//o:Account/@tenant', namespaces: { o: 'urn:o' } }, request => request.query.tenant],
        fields: { user: { httpHeader: 'x-user' }, context: { soapHeader: '{urn:c}Context' } },
        resolve: async id => ({ database: `db-${id}` })
      }
    },
    {
      own(request) {
        request.log.info({}, 'inside')
        return { tenant: request.tenant, same: request.tenant === currentTenant() }
      }
    }
  )
  for (const reply of [
    as(url, 'acme'),
    call(`${url}/own`, add(), { header: tenantBlock('\n acme ') }),
    call(`${url}/own`, '<Account xmlns="urn:o" tenant="acme"/>'),
    request(`${url}/own?tenant=acme`)
  ]) {
    t.strictSame(await seen(reply), { tenant: { id: 'acme', config: { database: 'db-acme' }, fields: {} }, same: true })
  }
  const header = `${tenantBlock('acme')}<Context xmlns="urn:c"><catalog>c1</catalog><Password>hunter2</Password></Context>`
  const { tenant } = await seen(call(`${url}/own`, add(), { header, headers: { 'x-user': 'ann', 'x-tenant': 'acme' } }))
  t.strictSame(tenant.fields, { user: 'ann', context: { catalog: 'c1', Password: 'hunter2' } })
  t.match(
    lines.findLast(line => line.msg === 'inside'),
    { tenant: 'acme', tenantFields: { user: 'ann', context: { catalog: 'c1', Password: '***' } } }
  )
})

scenario(t, 'a doubtful tenant is refused', async (t, start) => {
  const { url } = await start({ tenantContext: { from, resolve: id => ({ acme: {} })[id] } })
  for (const [subcode, header, headers] of [
    ['MissingTenant'],
    ['MissingTenant', tenantBlock('')],
    ['RepeatedHeader', tenantBlock('acme').repeat(2)],
    ['RepeatedHeader', undefined, { 'x-tenant': ['acme', 'acme'] }],
    ['InvalidTenant', tenantBlock('acme'), { 'x-tenant': 'globex' }],
    ['InvalidTenant', tenantBlock('ac&#10;me')],
    ['InvalidTenant', tenantBlock('a'.repeat(257))],
    ['InvalidTenant', tenantBlock('ac<!-- -->me')],
    ['InvalidTenant', tenantBlock('<id>acme</id>')]
  ]) {
    t.match(faultOf(await call(`${url}/own`, add(), { header, headers })), { code: 'Sender', subcode }, header)
  }
  t.equal((await call(`${url}/own`, add(), { header: tenantBlock('<![CDATA[acme]]>') })).status, 200)
  t.equal((await request(`${url}/own`)).status, 400)
  for (const id of ['globex', '__proto__', 'constructor']) t.equal((await as(url, id)).status, 403, id)
})

scenario(t, "a tenant other than the key's or the principal's is 403, in either order", async (t, start) => {
  const guards = [
    [
      { hmacAuth: { keys: { k: { secret: 's', tenant: 'acme' } } } },
      url => signRequest({ method: 'GET', url }, { keyId: 'k', secret: 's' })
    ],
    [
      { soapAuth: { from: 'basic', verify: () => ({ name: 'ann', tenant: 'acme' }) } },
      () => ({ authorization: 'Basic YTpi' })
    ]
  ]
  for (const [guard, credentials] of guards) {
    for (const plugins of [
      { ...guard, tenantContext: { from } },
      { tenantContext: { from }, ...guard }
    ]) {
      const url = `${(await start(plugins)).url}/own`
      for (const [id, status] of [
        ['acme', 200],
        ['globex', 403]
      ]) {
        t.equal((await request(url, { headers: { 'x-tenant': id, ...credentials(url) } })).status, status)
      }
    }
  }
})

scenario(t, 'nothing carries over on a connection, and slow bodies keep their tenant', async (t, start) => {
  const { url } = await start(
    { tenantContext: { from, required: false } },
    {
      own({ tenant }) {
        const before = { ...tenant?.fields }
        if (tenant) tenant.fields.mutated = true
        return [currentTenant()?.id ?? null, before]
      }
    }
  )
  const agent = new http.Agent({ keepAlive: true, maxSockets: 1 })
  t.teardown(() => agent.destroy())
  for (const id of ['a', undefined, 'b', 'b']) {
    t.strictSame(
      await seen(
        post(`${url}/own`, ['{"a"', ':1}'], { 'content-type': 'application/json', 'x-tenant': id }, { agent })
      ),
      [id ?? null, {}]
    )
  }
})

scenario(t, 'resolve runs once at a time, and dispose never under a request', async (t, start) => {
  const events = []
  const gates = []
  const { url, close } = await start(
    {
      tenantContext: {
        from,
        cache: { max: 1 },
        resolve: id => sleep(30, events.push(`open ${id}`) && { id }),
        dispose: config => sleep(5).then(() => events.push(`close ${config.id}`))
      }
    },
    { own: ({ tenant }) => (tenant.id === 'slow' ? new Promise(resolve => gates.push(() => resolve({}))) : {}) }
  )

  await Promise.all(Array.from({ length: 10 }, () => as(url, 'a')))
  t.strictSame(events, ['open a'])
  const leaver = http.get(`${url}/own`, { headers: { 'x-tenant': 'slow' }, agent: false }).on('error', () => {})
  await until(() => gates.length === 1 && events.includes('close a'))
  leaver.destroy()
  await as(url, 'b')
  await sleep(60)
  t.notOk(events.includes('close slow'), 'evicted and abandoned, but its handler still runs')
  gates[0]()
  await until(() => events.includes('close slow'))
  await close()
  t.strictSame(events, ['open a', 'open slow', 'close a', 'open b', 'close slow', 'close b'])
})

scenario(t, 'a result expires, and a failure is not kept', async (t, start) => {
  let calls = 0
  const disposed = []
  const resolve = () => (++calls === 1 ? Promise.reject(new Error('down')) : calls)
  const { url } = await start({
    tenantContext: { from, resolve, dispose: config => disposed.push(config), cache: { ttl: 50 } }
  })
  t.equal((await as(url, 'a')).status, 500)
  t.equal((await seen(as(url, 'a'))).tenant.config, 2)
  await until(() => disposed.includes(2))
  t.equal((await seen(as(url, 'a'))).tenant.config, 3)
})

for (const [framework, count] of [
  ['fastify', 20_000],
  ['express 5', 4000]
]) {
  t.test(`${count} interleaved requests of 50 tenants show no cross-talk on ${framework}`, async t => {
    const own = async request => {
      const first = currentTenant()
      await (Math.random() < 0.1 ? sleep(1) : tick())
      return [first.id, currentTenant().id, request.tenant.config.id]
    }
    const { url } = await FRAMEWORKS[framework](
      t,
      { tenantContext: { from, cache: { max: 30 }, resolve: id => tick({ id }) } },
      { own }
    )
    const agent = new http.Agent({ keepAlive: true })
    t.teardown(() => agent.destroy())
    let right = 0
    await inParallel(count, 64, async i => {
      const id = `t${(i * 7919) % 50}`
      const [body, headers] =
        i % 3 === 0
          ? ['{"a":1}', { 'content-type': 'application/json', 'x-tenant': id }]
          : [envelope(add(), { header: tenantBlock(id) })]
      const ids = await seen(
        post(`${url}/own`, i % 5 === 0 ? [body.slice(0, 5), body.slice(5)] : body, headers, { agent, pause: 1 })
      )
      right += ids.join() === [id, id, id].join()
    })
    t.equal(right, count)
    t.equal(currentTenant(), null)
  })
}

t.test('a reply that streams over a pooled connection keeps its own tenant', async t => {
  const streaming = await backend(t, async response => {
    response.setHeader('content-type', 'text/xml').write(' '.repeat(100_000))
    await sleep(20)
    response.end(envelope('<Ok/>'))
  })
  const app = fastifyApp(t)
  const finished = []
  app.addHook('onResponse', async () => finished.push(currentTenant()?.id))
  await app.register(tenantContext, { from })
  await app.register(contentRouter, { path: '/', endpoints: { a: streaming.url }, routes: [{ to: 'a' }] })
  const url = await serve(app)
  for (const id of ['a', 'b', 'c']) await call(url, add(), { headers: { 'x-tenant': id } })
  await until(() => finished.length === 3)
  t.equal(new Set(streaming.calls.map(({ socket }) => socket)).size, 1)
  t.strictSame(finished, ['a', 'b', 'c'])
})

t.test('an idle connection still closes after its keep-alive time', async t => {
  const app = fastifyApp(t, { keepAliveTimeout: 50 })
  await app.register(tenantContext, { from })
  const socket = net.connect(new URL(await serve(app)).port, HOST)
  socket.write('GET / HTTP/1.1\r\nHost: a\r\nX-Tenant: a\r\n\r\n')
  t.match(Buffer.concat(await socket.toArray()).toString(), /^connection: keep-alive/im)
})

scenario(t, 'a tenant that is one text node flows on in its place, without the rest', async (t, start) => {
  const stock = await backend(t)
  const endpoint = soapEndpoint(stock.url)
  t.teardown(() => endpoint.close())
  const { url } = await start(
    { tenantContext: { from: { xpath: '//Context/Id/text()' }, fields: { user: { xpath: '//Context/User/text()' } } } },
    { own: async () => (await endpoint.call(xml`<Level/>`)).text() }
  )
  await call(`${url}/own`, add(), { header: '<Context><Id>a&amp;b</Id><User>ann</User><Role>root</Role></Context>' })
  t.match(stock.calls[0].text, '<Context><Id>a&amp;b</Id><User>ann</User></Context>')
})

t.test('a mistake in the options stops start-up', async t => {
  t.match(await startupError(tenantContext, {}), /tenantContext\.from: expected/)
  t.match(await startupError(tenantContext, { from: [{ xpath: '//x:a' }] }), /tenantContext\.from: .*prefix "x"/)
})
