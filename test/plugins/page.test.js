import { createHash } from 'node:crypto'
import { readFileSync } from 'node:fs'
import http from 'node:http'
import express5 from 'express'
import express4 from 'express4'
import t from 'tap'
import { contentRouter, hmacAuth, soapService } from 'fastify-soap-kit'
import * as middleware from 'fastify-soap-kit/express'
import { fastifyApp, scenario, serve, startupError } from '../helpers/apps.js'
import { schema, wrapper, wsdlWith } from '../helpers/contracts.js'
import { answer, backend, deadUrl, listen, request } from '../helpers/http.js'
import { paste, visit } from '../helpers/page.js'
import { calculator, CALCULATOR_WSDL, parse } from '../helpers/soap.js'

const described = { path: '/calc', wsdl: CALCULATOR_WSDL, operations: calculator }
const bare = { path: '/bare', operations: calculator }
const routerTo = (url, options) => ({ path: '/r', endpoints: { main: url }, routes: [{ to: 'main' }], ...options })
const keys = { k: 'a secret that is long enough for the scheme' }
const documented = (wsdl, text) =>
  wsdl.replace('<operation name="Put">', () => `<operation name="Put"><documentation>${text}</documentation>`)

scenario(t, 'a browser gets the operations, a link to the WSDL, and curl lines that work', async (t, start) => {
  const { url } = await start({
    responseHeaders: {},
    soapService: { ...described, operations: { Add: calculator.Add } }
  })
  const page = await visit(`${url}/calc`)
  t.equal(page.headers['content-type'], 'text/html; charset=utf-8')
  const hash = createHash('sha256').update(page.all('style')[0].textContent).digest('base64')
  t.equal(
    page.headers['content-security-policy'],
    `default-src 'none'; style-src 'sha256-${hash}'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'`
  )
  t.same(
    page
      .all('a')
      .map(link => link.getAttribute('href'))
      .filter(href => href[0] !== '#'),
    [`${url}/calc?wsdl`]
  )
  const { Add, Divide } = Object.fromEntries(page.operations.map(operation => [operation.name, operation]))
  t.equal(parse(await paste(Add.curl, `${url}/calc`)).text('result'), '2')
  t.same(
    [Add, Divide].map(({ text }) => text.includes('not implemented')),
    [false, true]
  )

  const head = await visit(`${url}/calc`, { method: 'HEAD' })
  t.same([head.status, head.headers['content-length'], head.text], [200, String(page.bytes.length), ''])
})

scenario(t, 'other requests get what they would without the page', async (t, start) => {
  const [on, off] = await Promise.all(
    [{}, { page: false }].map(page => start({ soapService: [described, bare].map(one => ({ ...one, ...page })) }))
  )
  const seen = async (...args) => (({ status, text }) => [status, text])(await request(...args))
  for (const path of ['/calc', '/bare']) {
    t.same([(await visit(on.url + path)).status, (await visit(off.url + path)).status], [200, 404])
    for (const accept of [undefined, '*/*', 'text/xml', 'text/html;q=0, */*', 'text/htmlx']) {
      t.same(await seen(on.url + path, { headers: { accept } }), await seen(off.url + path, { headers: { accept } }))
    }
    t.equal((await visit(on.url + path, { method: 'DELETE' })).status, 404)
  }
  t.match((await visit(`${on.url}/calc?wsdl`)).text, /^<\?xml/)
  t.equal((await visit(`${on.url}/bare?wsdl`)).status, 404)
  t.equal((await visit(`${on.url}/calc`, { headers: { host: "a'b" } })).status, 400)
})

scenario(t, 'without a WSDL, the page has what is known', async (t, start) => {
  const main = await backend(t)
  const operations = { Ping: { handler: () => ({ pong: 1 }), element: '{urn:p}Knock', action: 'urn:p/knock' } }
  const { url } = await start({ soapService: { path: '/s', operations }, contentRouter: routerTo(main.url) })
  const service = await visit(`${url}/s`)
  t.notMatch(service.text, /\?wsdl/)
  t.match(service.operations[0].curl, /SOAPAction: "urn:p\/knock"/)
  t.equal(parse(await paste(service.operations[0].curl, `${url}/s`)).text('pong'), '1')
  const router = await visit(`${url}/r`)
  t.notOk(router.text.includes(new URL(main.url).host))
  await paste(router.operations[0].curl, `${url}/r`)
  t.equal(main.calls.length, 1)
})

scenario(t, "a WSDL's text stays text, in the page and in the shell", async (t, start) => {
  const odd = `it's "$(echo x)" \`echo y\` $HOME !1 \\ </pre><script>é</script> &amp;\t\u202E`
  const written = odd.replace(/[&<"\t]/g, character => `&#${character.charCodeAt(0)};`)
  const types = schema('urn:t', wrapper('Put', `<xs:element name="v" type="xs:string" fixed="${written}"/>`))
  const wsdl = documented(wsdlWith(types), written)
    .replace('soapAction="urn:t/Put"', () => `soapAction="${written}"`)
    .replace('<service name="S"', '<service name="&lt;/title>&lt;img src=x>"')
  const seen = []
  const { url } = await start({
    soapService: { path: '/s', wsdl, operations: { Put: ({ args }) => (seen.push(args.v), args) } }
  })
  const page = await visit(`${url}/s`)
  t.notMatch(page.text, /<script|<img/)
  t.equal(page.all('h1')[0].textContent, '</title><img src=x>')
  t.ok(page.operations[0].text.includes(odd.slice(0, -2)))
  t.notMatch(page.operations[0].curl, /\p{C}/u)
  await paste(page.operations[0].curl, `${url}/s`)
  t.same(seen, [odd])
})

scenario(t, "a router's page shows no backend", async (t, start) => {
  const main = await backend(t, response => {
    const prose = `See ${main.url}?op=Put, or ask at wcf01.corp.example:8080 (HTTP://WCF01.corp.example/help).`
    const addresses = ['http://wcf01.corp.example:8080/svc']
    answer(response, documented(wsdlWith(schema('urn:t', wrapper('Put', '')), { addresses }), prose))
  })
  const dead = await deadUrl()
  const options = { wsdl: { endpoint: 'main' }, publicUrl: 'https://api.example/' }
  const { url } = await start({
    contentRouter: [routerTo(main.url, options), routerTo(dead, { ...options, path: '/dead' })]
  })
  const [up, down] = [await visit(`${url}/r`), await visit(`${url}/dead`)]
  t.match(up.operations[0].text, /See https:\/\/api.example\/r, or ask at/)
  t.same([down.status, down.isPage], [502, true])
  t.notMatch(up.text + down.text, /127\.0\.0\.1|wcf01|ECONNREFUSED/i)
})

scenario(t, 'a guard covers the page', async (t, start) => {
  const { url } = await start({ hmacAuth: { keys }, soapService: [described, bare] })
  for (const path of ['/calc', '/bare']) t.match(await visit(url + path), { status: 401, isPage: false })
})

scenario(t, 'samples follow the binding: SOAP 1.2 with addressing, and the encoded style', async (t, start) => {
  const types = schema('urn:t', wrapper('Put', '<xs:element name="v" type="xs:int"/>'))
  const addressed = wsdlWith(types)
    .replace('wsdl/soap/"', 'wsdl/soap12/"')
    .replace('<soap:binding', '<UsingAddressing xmlns="http://www.w3.org/2006/05/addressing/wsdl"/><soap:binding')
  const array = `<xs:complexType name="Ints" xmlns:e="http://schemas.xmlsoap.org/soap/encoding/" xmlns:w="http://schemas.xmlsoap.org/wsdl/"><xs:complexContent><xs:restriction base="e:Array"><xs:attribute ref="e:arrayType" w:arrayType="xs:int[]"/></xs:restriction></xs:complexContent></xs:complexType>`
  const encoded = wsdlWith(schema('urn:t', array))
    .replace('element="t:Put"', 'type="t:Ints"')
    .replace('<soap:binding', '<soap:binding style="rpc"')
    .replaceAll('use="literal"', 'use="encoded"')
  const seen = []
  const Put = ({ args, message }) => (seen.push([args, message.version, message.addressing?.action]), args)
  const { url } = await start({
    soapService: [addressed, encoded].map((wsdl, i) => ({ path: `/${i}`, wsdl, operations: { Put } }))
  })
  for (const path of ['/0', '/1']) await paste((await visit(url + path)).operations[0].curl, url + path)
  t.same(seen, [
    [{ v: 1 }, '1.2', 'urn:t/Put'],
    [{ p: [1] }, '1.1', undefined]
  ])
})

t.test('wsdlConfig opens the page as it does ?wsdl, and page must be a boolean', async t => {
  const app = fastifyApp(t)
  await app.register(hmacAuth, { keys })
  for (const options of [described, bare]) {
    await app.register(soapService, { ...options, wsdlConfig: { hmacAuth: false } })
  }
  const url = await serve(app)
  for (const path of ['/calc', '/bare']) t.ok((await visit(url + path)).isPage)
  t.match(await startupError(soapService, { ...bare, page: 'no' }), /soapService.page: expected a boolean/)
})

const PATHS = ['/calc', '/bare', '/asked']
const SERVICES = [described, bare, { ...bare, path: '/asked', page: true }]
const answersAt = (url, paths = PATHS) =>
  Promise.all(paths.map(path => visit(url + path).then(({ isPage, text }) => (isPage ? 'page' : text))))

t.test("on Fastify, the app's routes and 404 handler keep their requests", async t => {
  const own = async () => 'own'
  const cases = {
    routes: [app => PATHS.forEach(path => app.get(path, own)), ['own', 'own', 'own']],
    wildcard: [app => app.get('/*', own), ['page', 'own', 'page']],
    parameter: [app => app.get('/:name', own), ['page', 'own', 'page']],
    '404 handler': [app => app.setNotFoundHandler(own), ['page', 'own', 'page']],
    '404 handler in a scope': [
      app => app.register(async scope => scope.setNotFoundHandler(own)),
      ['page', 'own', 'page']
    ],
    '404 handler elsewhere': [
      app => app.register(async scope => scope.setNotFoundHandler(own), { prefix: '/ba' }),
      ['page', 'page', 'page']
    ]
  }
  for (const [name, [add, expected]] of Object.entries(cases)) {
    for (const isFirst of [true, false]) {
      const app = fastifyApp(t)
      if (isFirst) add(app)
      for (const options of SERVICES) await app.register(soapService, options)
      if (!isFirst) add(app)
      t.same(await answersAt(await serve(app)), expected, name)
    }
  }
})

t.test('on Fastify, the page is served under a prefix and below a router', async t => {
  const app = fastifyApp(t)
  await app.register(soapService, { ...bare, path: '/', prefix: '/v1' })
  await app.register(contentRouter, routerTo(await deadUrl(), { subPaths: true }))
  t.same(await answersAt(await serve(app), ['/v1', '/v1/', '/r', '/r/a/b']), Array(4).fill('page'))
})

t.test("on Express, the app's later routes and 404 handler keep their requests", async t => {
  for (const express of [express5, express4]) {
    const own = (_request, response) => response.send('own')
    const notFound = (_request, response) => response.status(404).set('x-own', '1').send('own')
    const streamed = (_request, response) => response.status(404).sendFile(CALCULATOR_WSDL)
    const cases = {
      routes: [app => app.get(PATHS, own), ['own', 'own', 'own']],
      'a mounted app': [app => app.use(express().get(PATHS, own)), ['own', 'own', 'own']],
      'routes that pass': [app => app.get(PATHS, (_request, _response, next) => next()), ['page', 'page', 'page']],
      'routes that say 404': [app => PATHS.forEach(path => app.get(path, notFound)), ['own', 'own', 'own']],
      '404 handler': [app => app.use(notFound), ['page', 'own', 'page']],
      'streamed 404': [app => app.use(streamed), ['page', readFileSync(CALCULATOR_WSDL, 'utf8'), 'page']]
    }
    for (const [name, [add, expected]] of Object.entries(cases)) {
      const app = express().use(SERVICES.map(middleware.soapService))
      add(app)
      const url = await listen(t, http.createServer(app))
      t.same(await answersAt(url), expected, name)
      if (name === '404 handler') t.equal((await visit(`${url}/calc`)).headers['x-own'], undefined)
    }
  }
})
