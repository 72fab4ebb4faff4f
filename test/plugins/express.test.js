import http from 'node:http'
import express5 from 'express'
import express4 from 'express4'
import t from 'tap'
import {
  contentRouter,
  hmacAuth,
  messageInspector,
  schemaValidation,
  signRequest,
  soapAction,
  soapService,
  xml
} from 'fastify-soap-kit/express'
import { logInto } from '../helpers/apps.js'
import { backend, call, listen, post, request } from '../helpers/http.js'
import { add, calculator, CALCULATOR_WSDL, envelope, parse } from '../helpers/soap.js'

const signed = (url, body, type) => ({
  'content-type': type,
  ...signRequest({ method: 'POST', url, body }, { keyId: 'k', secret: 's' })
})

for (const [name, express] of [
  ['express 5', express5],
  ['express 4', express4]
]) {
  const start = (t, build) => {
    const app = express().use((request, _response, next) => {
      request.log = logInto([])
      next()
    })
    build(app)
    // eslint-disable-next-line no-unused-vars -- Express knows an error handler by its four parameters
    app.use((error, _request, response, _next) => response.status(error.statusCode ?? 500).send(error.message))
    return listen(t, http.createServer(app))
  }

  t.test(`${name}: a body parser mounted first gets an error that says how to fix it`, async t => {
    const url = await start(t, app =>
      app.use(express.json(), express.text({ type: 'text/xml' }), hmacAuth({ keys: { k: 's' } }), () =>
        t.fail('let in')
      )
    )
    for (const [body, type] of [
      ['{"a":1}', 'application/json'],
      [envelope(add()), 'text/xml']
    ]) {
      t.match(await post(url, body, signed(url, body, type)), {
        status: 500,
        text: /Mount the kit before any body parser/
      })
    }
  })

  t.test(`${name}: parsers mounted later read the body, and one middleware may be passed twice`, async t => {
    const guard = hmacAuth({ keys: { k: 's' } })
    const url = await start(t, app =>
      app.use(guard, soapAction(), guard, express.json(), express.text({ type: 'text/xml' }), (request, response) =>
        response.json([request.body ?? {}])
      )
    )
    const body = envelope(add())
    t.equal((await post(url, body, signed(url, body, 'text/xml'))).text, JSON.stringify([body]))
    t.equal(
      (await post(url, [], { ...signed(url, '', 'application/json'), 'transfer-encoding': 'chunked' })).text,
      '[{}]'
    )
  })

  t.test(`${name}: routing, signatures and WSDL addresses work in a Router under a prefix`, async t => {
    const service = await backend(t)
    const router = contentRouter({
      path: '/route',
      endpoints: { a: service.url },
      routes: [{ when: { path: '/route' }, to: 'a' }]
    })
    t.teardown(router.close)
    const url = await start(t, app =>
      app.set('trust proxy', true).use(
        '/v1',
        express
          .Router()
          .use(
            soapService({
              path: '/:shop/calc',
              wsdl: CALCULATOR_WSDL,
              operations: { ...calculator, Add: ({ request }) => ({ result: request.params.shop }) }
            })
          )
          .use(hmacAuth({ keys: { k: 's' } }), router)
      )
    )
    t.equal(parse((await call(`${url}/v1/7/calc`, add())).text).text('result'), '7')
    t.equal(
      (await post(`${url}/v1/route`, envelope(add()), signed(`${url}/v1/route`, envelope(add()), 'text/xml'))).status,
      200
    )
    const wsdl = await request(`${url}/v1/7/calc?wsdl`, {
      headers: { 'x-forwarded-host': 'public.example:8443', 'x-forwarded-proto': 'https' }
    })
    t.equal(parse(wsdl.text).all('address')[0].getAttribute('location'), 'https://public.example:8443/v1/7/calc')
  })

  t.test(`${name}: an inspector sees a reply however it is written`, async t => {
    const reply = envelope('<Ok/>')
    const url = await start(t, app =>
      app.use(messageInspector({ beforeReply: message => message.addHeader(xml`<Seen/>`) }), (_request, response) => {
        response
          .writeHead(201, { 'Content-Type': 'text/xml', 'Set-Cookie': ['a=1', 'b=2'] })
          .write(reply.slice(0, 9), () => response.end(reply.slice(9)))
      })
    )
    t.match(await call(url, add()), {
      status: 201,
      text: envelope('<Ok/>', { header: '<Seen/>' }),
      headers: { 'set-cookie': ['a=1', 'b=2'] }
    })
  })
}

t.test('start-up work can be awaited', async t => {
  const schema = type => `<schema xmlns="http://www.w3.org/2001/XMLSchema"><element name="a" type="${type}"/></schema>`
  await t.resolves(schemaValidation({ schemas: schema('int') }).ready())
  await t.rejects(schemaValidation({ schemas: schema('nope') }).ready(), /the schemas are not valid/)
  t.throws(() => hmacAuth({ key: {} }), /unknown option "key"/)
})
