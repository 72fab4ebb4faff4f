import { once } from 'node:events'
import http from 'node:http'
import net from 'node:net'
import { deflateRawSync, deflateSync, gzipSync } from 'node:zlib'
import iconv from 'iconv-lite'
import t from 'tap'
import { scenario } from '../helpers/apps.js'
import { backend, call, HOST, post } from '../helpers/http.js'
import { envelope, faultOf, multipart } from '../helpers/soap.js'

const order = city => envelope(`<x:Order xmlns:x="urn:o"><x:City>${city}</x:City></x:Order>`)

async function gateway(t, start, city, options) {
  const [match, other] = [await backend(t), await backend(t)]
  const { url } = await start({
    contentRouter: {
      path: '/',
      namespaces: { o: 'urn:o' },
      endpoints: { match: match.url, other: other.url },
      routes: [{ when: `//o:City = "${city}"`, to: 'match' }, { to: 'other' }],
      ...options
    }
  })
  return { url, match, other }
}

scenario(t, 'every charset gives the same match, and goes out byte for byte', async (t, start) => {
  for (const [city, charsets] of [
    ['Zürich', ['utf-16le', 'utf-16be', 'ISO-8859-1']],
    ['€ Köln', ['windows-1252', 'iso-8859-15']],
    ['東京', ['Shift_JIS', 'utf-8']]
  ]) {
    const { url, match } = await gateway(t, start, city)
    for (const charset of charsets) {
      const forms = [
        [iconv.encode(order(city), charset), `text/xml;charset=${charset}`],
        [
          iconv.encode(`<?xml version="1.0" encoding="${charset}"?>${order(city)}`, charset, { addBOM: true }),
          'text/xml'
        ]
      ]
      for (const [body, type] of forms) {
        await post(url, body, { 'content-type': type })
        t.ok(match.calls.pop()?.bytes.equals(body), `${charset} as ${type}`)
      }
    }
  }
})

scenario(t, 'how a request is written makes no difference', async (t, start) => {
  const { url, match, other } = await gateway(t, start, 'Zürich')
  const bytes = Buffer.from(order('Zürich'))
  const cut = bytes.indexOf('ü') + 1
  const forms = {
    'case and spacing': [bytes, { 'content-type': 'TEXT/Xml ; CharSet = "UTF-8";' }],
    'a URL without quotes': [bytes, { 'content-type': 'application/soap+xml; action=http://host/a; charset=utf-8' }],
    'another media type': [bytes, { 'content-type': 'application/soap+xml' }],
    'a +xml type': [bytes, { 'content-type': 'application/vnd.orders+xml' }],
    'blank lines first': [`\r\n\n  <?xml version="1.0"?>${bytes}`],
    'a default namespace': [
      envelope('<!-- c --> <Order xmlns="urn:o"><City>Z&#252;<![CDATA[rich]]></City></Order>').replace(
        '<e:Body',
        '<e:Body id="b"'
      )
    ],
    'a packet boundary in a character': [[bytes.subarray(0, cut), bytes.subarray(cut)]],
    gzip: [gzipSync(bytes), { 'content-encoding': 'gzip' }],
    deflate: [deflateSync(bytes), { 'content-encoding': 'deflate' }],
    'raw deflate': [deflateRawSync(bytes), { 'content-encoding': 'Deflate' }],
    MTOM: Object.values(multipart(order('Zürich'), { file: 'x' }))
  }
  for (const [name, [body, headers]] of Object.entries(forms)) {
    await post(url, body, headers)
    t.equal(match.calls.splice(0).length, 1, name)
  }
  for (const decoy of [
    '<![CDATA[<City>Zürich</City>]]>',
    '<!-- <City>Zürich</City> -->',
    '<City xmlns="urn:other">Zürich</City>'
  ]) {
    await call(url, `<Order xmlns="urn:o">${decoy}</Order>`)
  }
  t.equal(other.calls.length, 3, 'markup in CDATA or a comment, and another namespace, do not match')
})

scenario(t, 'a message that cannot be read gets a fault that says why, and no backend is called', async (t, start) => {
  const { url, match, other } = await gateway(t, start, 'x', {
    limits: { bodyLimit: 100_000, depth: 10, attributes: 5, parts: 2, namespaces: 4 }
  })
  const cases = [
    ['MalformedXml', /does not match <a> at line 2, column 4/, envelope('\n<a></b>')],
    ['MalformedXml', /second root element at line 1/, `${order('x')}<a/>`],
    ['MalformedXml', /text after the root element at line 2, column 1/, `${order('x')}\nx`],
    ['MalformedXml', /no root element/, ''],
    ['MalformedXml', /prefix "p" is not bound/, envelope('<p:a/>')],
    ['DtdNotAllowed', /DTD/, `<!DOCTYPE a [<!ENTITY e "x">]>${order('&e;')}`],
    ['UnsupportedCharset', /charset "klingon"/, order('x'), { 'content-type': 'text/xml; charset=klingon' }, 415],
    ['UnsupportedCharset', /charset "UTF-7"/, `<?xml version="1.0" encoding="UTF-7"?>${order('x')}`, {}, 415],
    [
      'MalformedMultipart',
      /an envelope precedes/,
      multipart(order('x'), { b: order('y') }).body,
      { 'content-type': multipart('').headers['content-type'].replace('<root>', '<b>') }
    ],
    ['InvalidEncoding', /not valid in its charset, utf-8/, Buffer.from(order('é'), 'latin1')],
    ['UnsupportedEncoding', /"zstd"/, order('x'), { 'content-encoding': 'zstd' }, 415],
    ['MalformedCompression', /not valid gzip/, order('x'), { 'content-encoding': 'gzip' }, 400],
    [
      'MalformedContentType',
      /two different "charset"/,
      order('x'),
      { 'content-type': 'text/xml; charset=utf-8; charset=utf-16' }
    ],
    ['BodyTooLarge', /100000 bytes/, order('x'.repeat(100_000)), {}, 413],
    ['BodyTooLarge', /100000 bytes/, [order('x'.repeat(100_000))], {}, 413],
    ['BodyTooLarge', /100000 bytes/, gzipSync(order('x'.repeat(5_000_000))), { 'content-encoding': 'gzip' }, 413],
    ['LimitExceeded', /depth limit of 10/, envelope('<a>'.repeat(9) + '</a>'.repeat(9))],
    ['LimitExceeded', /attributes limit of 5/, envelope('<a a="" b="" c="" d="" e="" f=""/>')],
    ['LimitExceeded', /namespaces limit of 4/, envelope('<a xmlns:a="u" xmlns:b="u"><a xmlns:c="u" xmlns:d="u"/></a>')],
    ['LimitExceeded', /parts limit of 2/, ...Object.values(multipart(order('x'), { a: '1', b: '2' }))],
    ['MalformedMultipart', /closing boundary/, multipart(order('x')).body.subarray(0, -8), multipart('').headers],
    ['InvalidEnvelope', /second Body/, order('x').replace('</e:Envelope>', '<e:Body/></e:Envelope>')],
    ['InvalidEnvelope', /second Header/, envelope('<a/>', { header: '</e:Header><e:Header>' })],
    [
      'InvalidEnvelope',
      /Body is not in the envelope's namespace/,
      order('x').replace('<e:Body>', '<Body><Evil/></Body><e:Body>')
    ],
    ['InvalidEnvelope', /no Body/, envelope('').replace('<e:Body></e:Body>', '')]
  ]
  for (const [subcode, reason, body, headers, status = 500] of cases) {
    t.match(faultOf(await post(url, body, headers)), { status, code: 'Sender', subcode, reason })
  }
  t.equal(match.calls.length + other.calls.length, 0)
  t.equal(
    (await post(url, envelope('<a a="" b="" c="" d="" e="">' + '<a>'.repeat(7) + '</a>'.repeat(8)))).status,
    200,
    'a message at the limits passes'
  )
})

scenario(t, "a fault is in the envelope's version even if the message does not parse", async (t, start) => {
  const { url } = await gateway(t, start, 'x', { senderFaultStatus: 400 })
  const reply = await post(url, envelope('<a>', { version: '1.2' }))
  t.match(faultOf(reply), { version: '1.2', status: 400 })
  t.match(reply.text, /<s:Text xml:lang="en">/)
  t.match(reply.headers['content-type'], 'application/soap+xml')
  t.match(faultOf(await post(url, envelope('<a>'), { 'content-type': 'application/soap+xml' })), {
    version: '1.1',
    status: 500
  })
})

scenario(t, "a request that is not SOAP gets the app's kind of error", async (t, start) => {
  const { url } = await gateway(t, start, 'x')
  for (const [body, type, status, code] of [
    ['{}', 'application/json', 415, 'SOAP_KIT_UNSUPPORTED_MEDIA_TYPE'],
    ['<a>', 'application/xml', 400, 'SOAP_KIT_MALFORMED_XML']
  ]) {
    const reply = await post(url, body, { 'content-type': type })
    t.match([reply.status, JSON.parse(reply.text)], [status, { code }])
  }
})

scenario(t, 'the tightest limit in scope holds', async (t, start) => {
  const { url } = await start({
    soapAction: { limits: { depth: 50 } },
    soapService: { path: '/', limits: { depth: 3 }, operations: { a: () => ({}) } }
  })
  t.equal((await call(url, '<a/>')).status, 200)
  t.match(faultOf(await call(url, '<a><b/></a>')).reason, 'depth limit of 3')
})

scenario(t, "after an early 401 or 413 the connection's next call is answered", async (t, start) => {
  const { url } = await start({
    soapAuth: { from: 'basic', verify: () => ({ name: 'a' }) },
    soapService: { path: '/', limits: { bodyLimit: 1000 }, operations: { a: () => ({}) } }
  })
  const agent = new http.Agent({ keepAlive: true, maxSockets: 1 })
  t.teardown(() => agent.destroy())
  const headers = { authorization: 'Basic YTpi' }
  const large = envelope(`<a>${'x'.repeat(300_000)}</a>`)
  for (const [status, body, sent] of [
    [401, envelope('<a/>'), {}],
    [413, large, headers],
    [413, [large, large], headers]
  ]) {
    const refused = await post(url, body, sent, { agent })
    t.equal(refused.status, status)
    t.match(await call(url, '<a/>', { headers, agent }), { status: 200, localPort: refused.localPort })
  }
})

scenario(t, 'a caller who reads only after its whole upload sees an early refusal', async (t, start) => {
  const { url } = await start({ soapAuth: { from: 'basic', verify: () => ({ name: 'a' }) } })
  const limited = await start({ soapAction: {} })
  const body = Buffer.alloc(30_000_000, ' ')
  for (const [origin, status] of [
    [url, 401],
    [limited.url, 413]
  ]) {
    const socket = net.connect(new URL(origin).port, HOST).pause()
    socket.write(
      `POST /own HTTP/1.1\r\nHost: a\r\nConnection: close\r\nContent-Type: text/xml\r\nContent-Length: ${body.length}\r\n\r\n`
    )
    const [failure] = await Promise.race([
      new Promise(resolve => socket.write(body, error => resolve([error]))),
      once(socket, 'error')
    ])
    t.notOk(failure)
    t.match(Buffer.concat(await socket.toArray()).toString(), new RegExp(`^HTTP/1.1 ${status} [^]*</s:Envelope>$`))
  }
})
