import { readFileSync } from 'node:fs'
import { gzipSync } from 'node:zlib'
import soap from 'soap'
import t from 'tap'
import { soapService } from 'fastify-soap-kit'
import { fastifyApp, scenario, serve } from '../helpers/apps.js'
import { binding, folderWith, put, schema, small, wcfContract, wrapper, wsdlWith } from '../helpers/contracts.js'
import { answer, backend, call, request } from '../helpers/http.js'
import { faultOf, fixture, parse, WSA } from '../helpers/soap.js'

const WSDL = 'http://schemas.xmlsoap.org/wsdl/'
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

scenario(
  t,
  'a port that is not on HTTP keeps its address, and below a router each keeps its path',
  async (t, start) => {
    const foreign = ['net.tcp://127.0.0.1:1/Store.svc/tcp', 'net.pipe://localhost/Store', 'jms:queue:store']
    const addresses = ['http://127.0.0.1:1/app/Store.svc', 'https://127.0.0.1:2/app/store.svc/ws', ...foreign]
    const wsdl = wsdlWith(schema('urn:t', wrapper('Put', '')), { addresses }).replace(
      `${foreign[0]}"/>`,
      `$&<EndpointReference xmlns="${WSA}"><Address>${foreign[0]}</Address></EndpointReference>`
    )
    const router = { wsdl, endpoints: { a: 'http://127.0.0.1:1/' }, routes: [{ to: 'a' }] }
    const { url } = await start({
      soapService: { path: '/service', wsdl, operations: {} },
      contentRouter: [
        { ...router, path: '/router' },
        { ...router, path: '/wide', subPaths: true }
      ]
    })
    for (const [asked, ...paths] of [
      ['/service', '/service', '/service'],
      ['/router', '/router', '/router'],
      ['/wide', '/wide', '/wide/ws'],
      ['/wide/ws', '/wide', '/wide/ws']
    ]) {
      t.strictSame(addressesIn(parse((await request(`${url}${asked}?wsdl`)).text)), [
        ...paths.map(path => url + path),
        ...foreign,
        foreign[0]
      ])
    }
  }
)

scenario(t, '?singleWsdl is the whole contract in one document', async (t, start) => {
  const served = wcfContract('http://127.0.0.1:1/Store.svc')
  const at = folderWith(t, {
    ...served,
    // A second binding B, in the other namespace, and a type in an included schema without a namespace.
    'wsdl=wsdl0': served['wsdl=wsdl0'].replace('</definitions>', `${binding(['Put'])}$&`),
    'xsd=xsd1': schema('urn:data', '<xs:include schemaLocation="part.xsd"/>'),
    'part.xsd': schema(
      '',
      `${small().replace('Small', 'Tiny')}<xs:simpleType name="Small"><xs:restriction base="Tiny"/></xs:simpleType>`
    )
  })
  const { url } = await start({
    soapService: { path: '/s', wsdl: { file: at('wsdl'), imports: at() }, operations: {} }
  })
  const { text } = await request(`${url}/s?singleWsdl`)
  const single = parse(text)
  t.strictSame([importsIn(single), addressesIn(single)], [[], [`${url}/s`]])
  t.strictSame(
    single.all('binding', WSDL).map(element => element.getAttribute('name')),
    ['B', 'B_2']
  )

  const copy = await start({
    schemaValidation: { wsdl: text },
    soapService: { path: '/s', wsdl: text, operations: { Put: ({ args }) => ({ n: args.n + 1 }) } }
  })
  t.equal(parse((await call(`${copy.url}/s`, put('<n>9</n>'))).text).text('n'), '10')
  t.match(faultOf(await call(`${copy.url}/s`, put('<n>10</n>'))), { subcode: 'SchemaViolation' })
  const client = await soap.createClientAsync(`${url}/s?singleWsdl`, { disableCache: true })
  t.strictSame(Object.keys(client.describe().S.p0.Put.input), ['n'])
})

t.test('?singleWsdl still links to a schema that is redefined', async t => {
  const at = folderWith(t, {
    'main.wsdl': wsdlWith(
      schema('urn:t', `<xs:redefine schemaLocation="base.xsd">${small(5).replace('xs:int', 'own:Small')}</xs:redefine>`)
    ),
    'base.xsd': schema('urn:t', small())
  })
  const url = await serve(
    await fastifyApp(t).register(soapService, { path: '/s', wsdl: at('main.wsdl'), operations: {} })
  )
  const single = parse((await request(`${url}/s?singleWsdl`)).text)
  t.strictSame(
    [single.all('redefine')[0].getAttribute('schemaLocation'), single.all('schema').length],
    [`${url}/s?xsd=xsd1`, 1]
  )
})
