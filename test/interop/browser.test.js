import http from 'node:http'
import t from 'tap'
import { responseHeaders, SoapFault, soapService, tenantContext } from 'fastify-soap-kit'
import { fastifyApp, serve } from '../helpers/apps.js'
import { openChromium } from '../helpers/chromium.js'
import { listen } from '../helpers/http.js'
import { add, envelope } from '../helpers/soap.js'

t.test('Chromium lets in the allowed origin alone, and no frame', async t => {
  const site = () =>
    listen(
      t,
      http.createServer((_request, response) =>
        response.setHeader('content-type', 'text/html').end('<title>site</title>')
      )
    )
  const [allowed, other] = [await site(), await site()]
  let calls = 0
  const app = fastifyApp(t)
  await app.register(responseHeaders, { cors: { origin: [allowed], allowedHeaders: [] } })
  await app.register(tenantContext, { from: { httpHeader: 'x-tenant' }, required: false })
  await app.register(soapService, {
    path: '/calc',
    operations: {
      Add() {
        throw new SoapFault({ code: 'Sender', reason: `fault ${++calls}` })
      }
    }
  })
  const framed = (_request, reply) => reply.type('text/html').send('<p>inside</p>')
  app.get('/page', framed).get('/open', { config: { responseHeaders: false } }, framed)
  const gateway = await serve(app)

  const page = await (await openChromium(t)).newPage()
  async function callFrom(origin) {
    await page.goto(origin)
    return page.evaluate(
      ([url, body]) =>
        fetch(url, {
          method: 'POST',
          body,
          headers: { 'Content-Type': 'text/xml', SOAPAction: '"Add"', 'X-Tenant': 'acme' }
        }).then(
          async reply => `${reply.status} ${await reply.text()}`,
          error => error.name
        ),
      [`${gateway}/calc`, envelope(add())]
    )
  }
  t.match(await callFrom(allowed), /^500 .*<faultstring>fault 1</)
  t.equal(await callFrom(other), 'TypeError')
  t.equal(calls, 1, "the other origin's call never ran")

  for (const [path, isShown] of [
    ['/open', true],
    ['/page', false]
  ]) {
    await page.setContent(`<iframe src="${gateway}${path}"></iframe>`)
    t.equal((await page.frames()[1].content()).includes('<p>inside</p>'), isShown, path)
  }
})
