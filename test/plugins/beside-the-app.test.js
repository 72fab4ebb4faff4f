// Services and routers beside the app's own routes and the kit's other plugins.
import Fastify from 'fastify'
import { readFileSync } from 'node:fs'
import http from 'node:http'
import t from 'tap'
import * as kit from 'fastify-soap-kit'
import * as middleware from 'fastify-soap-kit/express'
import { fastifyApp, scenario, serve } from '../helpers/apps.js'
import { answer, backend, call, listen, post, request } from '../helpers/http.js'
import { EXPRESSES } from '../helpers/nesting.js'
import {
  actionOf,
  add,
  CALC,
  calculator,
  CALCULATOR_WSDL,
  envelope,
  faultOf,
  parse,
  TENANT_HEADER,
  tenantBlock
} from '../helpers/soap.js'

const service = { path: '/s', wsdl: CALCULATOR_WSDL, operations: calculator }
const routerTo = ({ url }, options) => ({ path: '/r', endpoints: { a: url }, routes: [{ to: 'a' }], ...options })

for (const prefix of ['', '/v1']) {
  for (const isOwnFirst of [true, false]) {
    t.test(
      `the app's GET route shares a service's path (prefix "${prefix}", declared first: ${isOwnFirst})`,
      async t => {
        const app = fastifyApp(t)
        if (isOwnFirst) app.get(`${prefix}/s`, () => 'own')
        await app
          .register(kit.soapService, { ...service, prefix })
          .register(kit.soapService, { ...service, path: '/t', prefix })
        if (!isOwnFirst) app.get(`${prefix}/s`, () => 'own')
        const url = (await serve(app)) + prefix
        t.equal((await request(`${url}/s?page=2`)).text, 'own')
        t.match((await request(`${url}/s?wsdl`)).text, 'definitions')
        t.equal((await request(`${url}/s?wsdl`, { method: 'HEAD' })).status, 200)
        t.match(await request(`${url}/t`), { status: 404, text: /its contract is at \?wsdl/ })
      }
    )
  }
}

t.test('a router serves its contract on the paths below its own', async t => {
  const app = fastifyApp(t)
  await app.register(kit.contentRouter, routerTo(await backend(t), { wsdl: CALCULATOR_WSDL, subPaths: true }))
  t.match(await request(`${await serve(app)}/r/below?wsdl`), { status: 200, text: /definitions/ })
})

t.test('a route that does collide is an error of app.ready()', async t => {
  const app = Fastify().post('/s', () => '')
  await t.rejects(app.register(kit.soapService, service).ready(), { code: 'FST_ERR_DUPLICATED_ROUTE' })
})

for (const [name, express] of EXPRESSES) {
  t.test(`${name}: paths match in any case, unless the app says otherwise`, async t => {
    const [chosen, other] = [await backend(t), await backend(t)]
    for (const isSensitive of [false, true]) {
      const router = middleware.contentRouter({
        path: '/r',
        endpoints: { chosen: chosen.url, other: other.url },
        routes: [{ when: { path: '/r' }, to: 'chosen' }, { to: 'other' }]
      })
      t.teardown(router.close)
      const app = express().set('case sensitive routing', isSensitive).use(middleware.soapService(service), router)
      const url = await listen(t, http.createServer(app))
      const replies = [await call(`${url}/S`, add()), await request(`${url}/S?wsdl`), await call(`${url}/R`, add())]
      t.strictSame(
        replies.map(({ status }) => status),
        Array(3).fill(isSensitive ? 404 : 200)
      )
    }
    t.strictSame([chosen.calls.length, other.calls.length], [1, 0])
  })
}

scenario(t, "a bare soapAction uses the router's contract for what that knows", async (t, start) => {
  const target = await backend(t)
  const { url } = await start({ soapAction: {}, contentRouter: routerTo(target, { wsdl: CALCULATOR_WSDL }) })
  await call(`${url}/r`, add())
  await call(`${url}/r`, add(), { version: '1.2' })
  await call(`${url}/r`, add(2, 3, 'Unlisted'))
  await call(`${url}/r`, add(), { headers: { soapaction: '"urn:sent"' } })
  t.strictSame(
    target.calls.map(({ headers }) => headers.soapaction ?? /action=(.*)/.exec(headers['content-type'])[1]),
    [actionOf('Add'), actionOf('Add'), `${CALC}/Unlisted`, 'urn:sent'].map(action => `"${action}"`)
  )
  const hidden = await call(`${url}/r`, add(2, 3, 'Divide'), { headers: { soapaction: actionOf('Add') } })
  t.equal(faultOf(hidden).subcode, 'ActionMismatch')
  t.equal(
    JSON.parse((await call(`${url}/own`, add())).text).action,
    `${CALC}/Add`,
    'another route keeps the convention'
  )
})

scenario(t, "a bare soapAction uses a service's contract, and that of a router's backend", async (t, start) => {
  const wsdl = readFileSync(CALCULATOR_WSDL, 'utf8')
  const target = await backend(t, (response, { method }) => answer(response, method === 'GET' ? wsdl : undefined))
  const { url } = await start({
    soapAction: {},
    soapService: { ...service, operations: { Echo: ({ message }) => ({ text: message.action }) } },
    contentRouter: routerTo(target, { wsdl: { endpoint: 'a' } })
  })
  t.equal(parse((await call(`${url}/s`, `<Echo xmlns="${CALC}"/>`)).text).text('text'), actionOf('Echo'))
  await call(`${url}/r`, add())
  t.equal(target.calls.at(-1).headers.soapaction, `"${actionOf('Add')}"`)
})

scenario(t, 'with assumeXml, a body with no type or text/plain is XML to every guard', async (t, start) => {
  const target = await backend(t)
  const { url } = await start({
    soapAction: {},
    soapAuth: {
      from: 'basic',
      verify: () => ({ name: 'ann', tenant: 'acme' }),
      authorize: (_, operation) => operation !== 'Divide'
    },
    tenantContext: { from: { soapHeader: TENANT_HEADER }, required: false },
    soapService: [
      { ...service, assumeXml: true },
      { ...service, path: '/strict/s' }
    ],
    contentRouter: routerTo(target, { assumeXml: true })
  })
  const authorization = `Basic ${btoa('ann:pw')}`
  for (const type of [undefined, 'text/plain', 'Text/Plain; charset=utf-8']) {
    const headers = { 'content-type': type, authorization }
    const send = (path, body, tenant = 'acme', version) =>
      call(url + path, body, { header: tenantBlock(tenant), headers, version })
    t.equal(parse((await send('/s', add())).text).text('result'), '5')
    t.equal((await send('/r', add(), 'acme', '1.2')).status, 200)
    for (const path of ['/s', '/r']) {
      t.match(faultOf(await send(path, add(2, 3, 'Divide'))), { status: 403 })
      t.match(faultOf(await send(path, add(), 'globex')), { status: 403 })
      t.equal(faultOf(await post(url + path, 'words', headers)).subcode, 'MalformedXml')
    }
    t.equal((await send('/strict/s', add())).status, 415)
  }
  t.strictSame(
    target.calls.map(({ headers }) => headers['content-type'].split(';')[0]),
    Array(3).fill('application/soap+xml')
  )
  const own = await post(`${url}/own`, envelope(add()), { 'content-type': 'text/plain', authorization })
  t.equal(JSON.parse(own.text).operation, undefined, "the app's own text stays text")
  t.equal((await post(`${url}/s`, envelope(add()), { 'content-type': 'application/json', authorization })).status, 415)
})

scenario(t, "Standard Webhooks are accepted under Svix's header names, once", async (t, start) => {
  const [secret, scheme] = [btoa('a secret'), 'standard-webhooks']
  const url = `${(await start({ hmacAuth: { keys: { k: secret }, scheme } })).url}/own`
  const standard = kit.signRequest({ method: 'POST', url, body: '{}' }, { secret, scheme })
  const svix = Object.fromEntries(
    Object.entries(standard).map(([name, value]) => [name.replace('webhook', 'svix'), value])
  )
  const send = async (body, headers) =>
    (await post(url, body, { ...headers, 'content-type': 'application/json' })).status
  t.strictSame(
    [await send('[]', svix), await send('{}', svix), await send('{}', svix), await send('{}', standard)],
    [401, 200, 401, 401]
  )
})
