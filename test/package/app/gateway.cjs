// An app that needs each library that the kit loads on first use. It is given the kit, imported or required.
const { once } = require('node:events')
const { DOMParser } = require('@xmldom/xmldom')
const express = require('express')
const Fastify = require('fastify')
const xpath = require('xpath')

const HOST = '127.0.0.1'
const SCHEMA = `<schema xmlns="http://www.w3.org/2001/XMLSchema"><element name="Count" type="int"/></schema>`

async function post(url, body) {
  const response = await fetch(url, {
    method: 'POST',
    headers: { 'content-type': 'text/xml', 'x-tenant': 'acme' },
    body: `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>${body}</s:Body></s:Envelope>`
  })
  return /<(?:Seen|faultstring)[^>]*>([^<]*)/.exec(await response.text())?.[1] ?? response.status
}

const xpathMethods = () => [xpath.XNodeSet, xpath.XNumber].flatMap(type => Object.values(type.prototype))

/** Routes from Fastify to Express, in another charset and with a cookie jar. */
exports.route = async function route(kit, middleware) {
  const methods = xpathMethods()
  const Order = ({ message }) => ({ Seen: `${kit.currentTenant().id} ${message.document().documentElement.textContent}` })
  const backend = express()
    .use(middleware.tenantContext({ from: { httpHeader: 'x-tenant' } }))
    .use(middleware.soapService({ path: '/', operations: { Order } }))
    .listen(0, HOST)
  await once(backend, 'listening')

  const app = Fastify({ forceCloseConnections: true })
  try {
    await app.register(kit.contentRouter, {
      path: '/',
      endpoints: { a: { url: `http://${HOST}:${backend.address().port}/`, charset: 'Shift_JIS', cookies: kit.cookieJar() } },
      routes: [{ when: '//Order[comment() = "rush" and not(lang("en"))]', to: 'a' }]
    })
    const seen = await post(await app.listen({ host: HOST, port: 0 }), '<Order><!--rush-->注文</Order>')
    const own = xpath.select('count(//b)', new DOMParser().parseFromString('<a><b/><b/></a>', 'text/xml'))
    return { seen, own, isXPathUntouched: xpathMethods().every((method, i) => method === methods[i]) }
  } finally {
    await app.close()
    backend.close()
    backend.closeAllConnections()
  }
}

/** Gives the answers to a valid and an invalid message, or why the app did not start. */
exports.validate = async function validate(kit) {
  const app = Fastify({ forceCloseConnections: true })
  app.register(kit.schemaValidation, { schemas: SCHEMA })
  app.register(kit.soapService, { path: '/', operations: { Count: () => ({ Seen: 'valid' }) } })
  try {
    await app.ready()
  } catch (error) {
    return { startUp: error.message }
  }
  const url = await app.listen({ host: HOST, port: 0 })
  const answers = [await post(url, '<Count>1</Count>'), await post(url, '<Count>x</Count>')]
  await app.close()
  return { answers }
}
