// What docs/guides/troubleshooting.md quotes is what the kit says.
import t from 'tap'
import { contentRouter, hmacAuth, messageLog, signRequest, soapAction, tenantContext } from 'fastify-soap-kit'
import { fastifyApp } from '../helpers/apps.js'
import { backend, deadUrl } from '../helpers/http.js'
import { blocksOf, pages } from './pages.js'

const page = pages.get('docs/guides/troubleshooting.md')
const sample = JSON.parse(blocksOf(page).find(({ language }) => language === 'json').code)
const order = {
  method: 'POST',
  url: 'http://localhost/orders',
  headers: { 'content-type': 'text/xml', 'x-tenant': 'acme' },
  body: sample.request.body.replace('***', 'hunter2')
}

/** The code in one column of the first table under a heading. */
function quoted(heading, column) {
  const [table] = /(?<=--- \|\n)(?:\|.*\n)+/.exec(page.slice(page.indexOf(`## ${heading}`)))
  return table
    .trim()
    .split('\n')
    .map(row => /`(.*)`/.exec(row.split(' | ')[column])[1])
}

t.test('the sample record is a real one', async t => {
  const records = []
  const endpoints = { main: (await backend(t)).url, bulk: await deadUrl() }
  const app = fastifyApp(t)
  app.register(messageLog, { sink: batch => void records.push(...batch) })
  app.register(soapAction)
  app.register(tenantContext, { from: { httpHeader: 'X-Tenant' } })
  app.register(contentRouter, { path: '/orders', endpoints, routes: [{ name: 'large', to: 'bulk', backup: ['main'] }] })
  await app.inject(order)
  await app.close()

  const [{ id, time, duration }] = records
  t.same(records[0], { ...sample, id, time, duration, backendUrl: endpoints.bulk })
  t.same(
    records.map(({ direction, status }) => `${direction} ${status}`),
    ['outbound null', 'outbound 200', 'inbound 200']
  )
})

t.test('explain() gives the reasons that are quoted', async t => {
  const filters = [
    '//Total > 1000',
    '//o:Total > 1000',
    { element: 'PlaceOrder' },
    { action: 'PlaceOrder' },
    { tenant: 'acme' }
  ]
  const app = fastifyApp(t)
  await app.register(soapAction)
  await app.register(contentRouter, {
    path: '/orders',
    namespaces: { o: 'urn:example:orders/' },
    endpoints: { main: await deadUrl() },
    routes: filters.map(when => ({ when, to: 'main' }))
  })
  await app.ready()
  const { tried } = await app.contentRouters.get('/orders').explain(order.body)
  const reasons = quoted('A message goes to the wrong backend', 1)
  t.same(
    tried.map(({ why }, i) => why.slice(0, reasons[i].length)),
    reasons
  )
})

t.test('hmacAuth logs the causes that are quoted', async t => {
  const app = fastifyApp(t)
  app.register(hmacAuth, { keys: { k: 'right' } })
  app.post('/orders', async () => 'ok')
  const signed = options => ({
    ...order,
    headers: { ...order.headers, ...signRequest(order, { keyId: 'k', secret: 'right', ...options }) }
  })
  const once = signed()
  const changed = { ...signed(), body: `${order.body}\n` }
  for (const request of [order, signed({ secret: 'wrong' }), changed, once, once, signed({ timestamp: 1 })]) {
    await app.inject(request)
  }
  const causes = quoted('The caller gets 401', 0)
  t.same(
    app.lines.filter(line => 'cause' in line).map(({ cause }, i) => cause.slice(0, causes[i].length)),
    causes
  )
})
