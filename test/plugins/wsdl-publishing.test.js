import { readFileSync } from 'node:fs'
import { gzipSync } from 'node:zlib'
import t from 'tap'
import { soapService } from 'fastify-soap-kit'
import { fastifyApp, scenario, serve } from '../helpers/apps.js'
import { answer, backend, request } from '../helpers/http.js'
import { fixture, parse } from '../helpers/soap.js'

const wsdl = fixture('shop/shop.wsdl')
const addressesIn = document => [
  ...document.all('address').map(element => element.getAttribute('location')),
  ...document.all('Address').map(element => element.textContent)
]
const importsIn = document =>
  [...document.all('import'), ...document.all('include')]
    .map(element => element.getAttribute('schemaLocation') ?? element.getAttribute('location'))
    .filter(Boolean)

/** Follows imports as a client would, and gives every document's text. */
async function crawl(url) {
  const texts = new Map()
  const queue = [url]
  for (const next of queue) {
    if (texts.has(next)) continue
    const reply = await request(next)
    if (reply.status !== 200) throw new Error(`${next}: ${reply.status}`)
    texts.set(next, reply.text)
    queue.push(...importsIn(parse(reply.text)))
  }
  return [...texts.values()]
}

scenario(t, "a file's contract is served with its imports, and nothing else is", async (t, start) => {
  const { url } = await start({
    soapService: { path: '/service', wsdl, operations: {} },
    contentRouter: { path: '/router', wsdl, endpoints: { a: 'http://127.0.0.1:1/' }, routes: [{ to: 'a' }] }
  })
  for (const address of [`${url}/service`, `${url}/router`]) {
    for (const query of ['wsdl', 'WSDL']) {
      const texts = await crawl(`${address}?${query}`)
      t.strictSame([texts.length, addressesIn(parse(texts[0]))], [3, [address, address]])
      t.notMatch(texts.join(), '/internal')
    }
    for (const query of ['xsd=xsd9', 'xsd=../shop.wsdl', 'xsd=types/common.xsd', 'wsdl=wsdl1']) {
      t.equal((await request(`${address}?${query}`)).status, 404, query)
    }
  }
})

scenario(t, "the address is the request's, or publicUrl", async (t, start) => {
  const advertised = async (publicUrl, headers) => {
    const reply = await request(
      `${(await start({ soapService: { path: '/s', wsdl, publicUrl, operations: {} } })).url}/s?wsdl`,
      { headers }
    )
    return reply.status === 200
      ? [...new Set([...addressesIn(parse(reply.text)), ...importsIn(parse(reply.text))])].join()
      : reply.status
  }
  const both = address => `${address},${address}?xsd=xsd1`
  t.equal(
    await advertised(undefined, {
      host: '[::1]:8080',
      'x-forwarded-host': 'evil.example',
      'x-forwarded-proto': 'https'
    }),
    both('http://[::1]:8080/s')
  )
  t.equal(await advertised(undefined, { host: 'a"><b' }), 400)
  t.equal(await advertised('https://api.example:8443'), both('https://api.example:8443/s'))
  t.equal(await advertised('https://api.example/base/'), both('https://api.example/base/s'))
  t.equal(await advertised('https://api.example/a&b'), both('https://api.example/a&b'))
})

t.test('forwarded headers count under trustProxy, and a prefix is kept', async t => {
  const url = await serve(
    await fastifyApp(t, { trustProxy: true }).register(soapService, { prefix: '/v1', path: '/s', wsdl, operations: {} })
  )
  const reply = await request(`${url}/v1/s?wsdl`, {
    headers: { 'x-forwarded-host': 'public.example', 'x-forwarded-proto': 'https' }
  })
  t.equal(addressesIn(parse(reply.text))[0], 'https://public.example/v1/s')
})

scenario(t, "a backend's contract is served as ours, and fetched from nowhere else", async (t, start) => {
  const stranger = await backend(t)
  const captured = name => readFileSync(fixture(`wire/responses/monowcf-${name}.http`), 'utf8').split('\r\n\r\n')[1]
  let isUp = false
  const service = await backend(t, (response, { url }) => {
    if (!isUp) return response.writeHead(503).end()
    const text = captured(url.split('?')[1].replace('=', '-')).replaceAll(
      'http://127.0.0.1:18101/calculator',
      'http://127.0.0.1:1/svc'
    )
    answer(
      response,
      gzipSync(
        text.replace('<wsdl:types />', `<wsdl:import namespace="urn:far" location="${stranger.url}/far.wsdl"/>`)
      ),
      200,
      { 'content-encoding': 'gzip' }
    )
  })
  const { url, lines } = await start({
    contentRouter: { path: '/calc', wsdl: { endpoint: 'a' }, endpoints: { a: service.url }, routes: [{ to: 'a' }] }
  })
  t.equal((await request(`${url}/calc?wsdl`)).status, 502)
  isUp = true
  const texts = await crawl(`${url}/calc?wsdl`)
  t.strictSame(
    [texts.length, addressesIn(parse(texts[0])), stranger.calls.length, service.calls.length],
    [4, [`${url}/calc`], 0, 6]
  )
  t.strictSame([...new Set(texts.join().match(/127\.0\.0\.1:\d+/g))], [new URL(url).host])
  t.equal(parse(texts[1]).document.documentElement.getAttribute('targetNamespace'), 'http://example.org/calculator')
  t.match(
    lines.filter(line => line.location).map(line => line.location),
    [stranger.url, /\?xsd=$/],
    "the foreign import and Mono's help page are reported"
  )
})
