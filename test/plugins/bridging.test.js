import t from 'tap'
import { scenario } from '../helpers/apps.js'
import { answer, backend, call, post } from '../helpers/http.js'
import { read } from '../helpers/messages.js'
import {
  add,
  CONTENT_TYPE,
  echo,
  ENVELOPE,
  envelope,
  fault11,
  faultOf,
  include,
  multipart,
  parse,
  wsa,
  WSA
} from '../helpers/soap.js'

async function through(t, start, options, respond) {
  const service = await backend(t, respond)
  const { url } = await start({
    contentRouter: { path: '/', endpoints: { a: { url: service.url, ...options } }, routes: [{ to: 'a' }] }
  })
  return { url, service, last: () => service.calls.at(-1) }
}

const attributesOf = (text, name) =>
  Object.fromEntries(
    [...parse(text).all(name)[0].attributes]
      .filter(each => each.prefix !== 'xmlns')
      .map(each => [each.localName, each.value])
  )

scenario(t, 'a SOAP 1.2 caller reaches a 1.1 backend and reads its fault', async (t, start) => {
  const fault = fault11(
    'Client.Stock',
    'none left',
    '<faultactor>urn:shop</faultactor><detail><p:Out sku="1"/></detail>'
  ).replace('<e:Body', '<e:Body xmlns:p="urn:p"')
  const { url, last } = await through(t, start, { soapVersion: '1.1' }, response => answer(response, fault, 500))
  const header = `<A e:mustUnderstand="true" e:role="${ENVELOPE['1.2']}/role/next" e:relay="true"/><B e:role="${ENVELOPE['1.2']}/role/ultimateReceiver"/>`
  const reply = await call(url, add(), {
    version: '1.2',
    header,
    headers: { 'content-type': 'application/soap+xml; action="urn:add"' }
  })

  t.match(
    [parse(last().text).version, last().headers, last().text],
    ['1.1', { 'content-type': /^text\/xml; charset=utf-8$/, soapaction: '"urn:add"' }, add()]
  )
  t.strictSame(
    [attributesOf(last().text, 'A'), attributesOf(last().text, 'B')],
    [{ mustUnderstand: '1', actor: 'http://schemas.xmlsoap.org/soap/actor/next' }, {}]
  )
  t.strictSame(faultOf(reply), { status: 500, version: '1.2', code: 'Sender', subcode: 'Stock', reason: 'none left' })
  t.match(
    [reply.headers['content-type'], parse(reply.text).text('Node'), parse(reply.text).all('Out', 'urn:p').length],
    ['application/soap+xml', 'urn:shop', 1]
  )
})

scenario(t, 'a SOAP 1.1 caller reaches a 1.2 backend and reads its fault', async (t, start) => {
  const fault = `<Envelope xmlns="${ENVELOPE['1.2']}"><Body><Fault><Code><Value>Sender</Value></Code><Reason><Text xml:lang="de">nein</Text><Text xml:lang="en">no</Text></Reason></Fault></Body></Envelope>`
  const { url, last } = await through(t, start, { soapVersion: '1.2' }, response =>
    answer(response, fault, 400, { 'content-type': CONTENT_TYPE['1.2'] })
  )
  const request = envelope(add(), { header: '<A e:actor="urn:x"/>' }).replace(
    '<e:Body',
    '<e:Body e:encodingStyle="http://schemas.xmlsoap.org/soap/encoding/"'
  )
  const reply = await post(url, request, { soapaction: '"urn:add"' })

  t.match(
    [parse(last().text).version, last().headers],
    ['1.2', { 'content-type': 'application/soap+xml; charset=utf-8; action="urn:add"', soapaction: undefined }]
  )
  t.strictSame(
    [attributesOf(last().text, 'A'), attributesOf(last().text, 'Body'), attributesOf(last().text, 'Add').encodingStyle],
    [{ role: 'urn:x' }, {}, 'http://www.w3.org/2003/05/soap-encoding']
  )
  t.match(faultOf(reply), { status: 500, version: '1.1', code: 'Sender', reason: 'no' })
  t.equal(parse(reply.text).all('faultcode')[0].namespaceURI, null)
})

scenario(t, 'attachments survive every rewrite, both ways', async (t, start) => {
  const file = Buffer.from(Array.from({ length: 70_000 }, (_, i) => i % 256))
  const { url, last, service } = await through(
    t,
    start,
    { soapVersion: '1.1', rewriteTo: true, charset: 'iso-8859-1' },
    response => {
      const { body, headers } = multipart(envelope(`<Ok>${include('back')}</Ok>`), { back: file })
      answer(response, body, 200, headers)
    }
  )
  const { body, headers } = multipart(
    envelope(`<Put><n>é€</n><f>${include('f')}</f></Put>`, { version: '1.2', header: wsa('To', 'http://gateway/') }),
    { f: file },
    { version: '1.2' }
  )
  const reply = await post(url, body, headers)

  const sent = read(last().bytes, last().headers['content-type'])
  t.strictSame(
    [sent.version, sent.header('{*}To').text, sent.args],
    ['1.1', service.url, { n: 'é€', f: file.toString('base64') }]
  )
  t.match(last().headers['content-type'], 'start-info="text/xml"')
  const received = read(reply.bytes, reply.headers['content-type'])
  t.strictSame([received.version, received.attachments[0].content.equals(file)], ['1.2', true])
})

scenario(t, 'a legacy charset gets references for what it cannot hold', async (t, start) => {
  const { url, last } = await through(t, start, { charset: 'ISO-8859-1' })
  await call(url, echo('é€𝄞<![CDATA[<€>]]>').replace('<text>', '<text note="€">'))
  t.equal(last().headers['content-type'], 'text/xml; charset=ISO-8859-1')
  t.match(
    last().bytes.toString('latin1'),
    /^<\?xml version="1.0" encoding="ISO-8859-1"\?>.*<text note="&#8364;">é&#8364;&#119070;<!\[CDATA\[<\]\]>&#8364;<!\[CDATA\[>\]\]>/
  )
  t.match(faultOf(await call(url, '<東京/>')).reason, 'cannot be written in ISO-8859-1')
})

scenario(t, 'a plain XML backend gets the body element, and its reply is wrapped', async (t, start) => {
  const { url, last } = await through(t, start, { soapVersion: 'none' }, response =>
    answer(response, Buffer.from('<?xml version="1.0" encoding="iso-8859-1"?><Ok>é</Ok>', 'latin1'), 200, {
      'content-type': 'application/xml'
    })
  )
  const reply = parse(
    (await post(url, envelope('<p:Op/>', { version: '1.2' }).replace('<e:Body', '<e:Body xmlns:p="urn:p"'))).text
  )
  t.strictSame([last().text, reply.version, reply.text('Ok')], ['<p:Op xmlns:p="urn:p"/>', '1.2', 'é'])
})

scenario(t, 'addressing is added for a backend that needs it, and removed for one that does not', async (t, start) => {
  const addressed = await through(t, start, { addressing: '1.0' }, response =>
    answer(response, envelope('<Ok/>', { header: wsa('Action', 'urn:reply') }))
  )
  const bare = await call(addressed.url, add(), { headers: { soapaction: 'urn:add' } })
  const sent = parse(addressed.last().text)
  t.match(
    [sent.text('Action'), sent.text('To'), sent.text('MessageID'), parse(bare.text).all('*', WSA).length],
    ['urn:add', addressed.service.url, /^urn:uuid:/, 0]
  )

  const plain = await through(t, start, { addressing: 'none' })
  const reply = parse(
    (await call(plain.url, add(), { header: wsa('Action', 'urn:add') + wsa('MessageID', 'id1') })).text
  )
  t.strictSame(
    [
      parse(plain.last().text).all('*', WSA).length,
      plain.last().headers.soapaction,
      reply.text('RelatesTo'),
      reply.text('Action')
    ],
    [0, '"urn:add"', 'id1', 'urn:addResponse']
  )
})
