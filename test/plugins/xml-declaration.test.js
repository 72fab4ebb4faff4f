import t from 'tap'
import { soapEndpoint, xml } from 'fastify-soap-kit'
import { scenario } from '../helpers/apps.js'
import { answer, backend, call, post } from '../helpers/http.js'
import { add, calculator, echo, envelope, faultOf, multipart, parse, wsa } from '../helpers/soap.js'

const UTF8 = '<?xml version="1.0" encoding="utf-8"?>'
const declarationsIn = text => text.match(/<\?xml\s.*?\?>/g) ?? []

const router = (service, options) => ({
  contentRouter: { path: '/', endpoints: { a: { url: service.url, ...options } }, routes: [{ to: 'a' }] }
})
const editing = afterReceive => ({ messageInspector: { afterReceive } })

scenario(t, "a request's declaration is kept through every change, and stays true", async (t, start) => {
  const service = await backend(t)
  const request = envelope(echo('é'), { header: wsa('To', 'http://gateway/') })
  for (const [name, inspector, options] of [
    ['addHeader', editing(message => message.addHeader(xml`<A/>`))],
    ['removeHeader', editing(message => message.removeHeader('{*}To'))],
    ['a new Body', editing(message => message.replace(xml.raw(echo('é'))))],
    ['a new envelope', editing(message => message.replace(xml.raw(request)))],
    ['a document', editing(message => message.replace(message.document()))],
    ['another version', {}, { soapVersion: '1.2' }],
    ['plain XML', {}, { soapVersion: 'none' }],
    ['rewriteTo', {}, { rewriteTo: true }],
    ['no addressing', {}, { addressing: 'none' }]
  ]) {
    const { url } = await start({ ...inspector, ...router(service, options) })
    const sent = async (declaration, encoding) => {
      await post(url, Buffer.from(declaration + request, encoding), { 'content-type': 'text/xml' })
      const { text } = service.calls.pop()
      return [text.indexOf('<?xml'), ...declarationsIn(text), parse(text).text('text')]
    }
    t.strictSame(
      [
        await sent("\n<?xml version='1.0' encoding='UTF-8'?>\n"),
        await sent('<?xml version="1.0" encoding="ISO-8859-1" standalone="yes"?>', 'latin1'),
        await sent('\uFEFF<?xml version="1.0" encoding="UTF-16"?>', 'utf16le'),
        await sent('')
      ],
      [
        [0, "<?xml version='1.0' encoding='UTF-8'?>", 'é'],
        [0, '<?xml version="1.0" encoding="utf-8" standalone="yes"?>', 'é'],
        [0, UTF8, 'é'],
        [-1, 'é']
      ],
      name
    )
  }
})

scenario(t, "so is a root part's, and a reply's", async (t, start) => {
  const service = await backend(t, response => answer(response, UTF8 + envelope('<Ok/>', { version: '1.2' })))
  const { url } = await start(router(service, { soapVersion: '1.2' }))
  const { body, headers } = multipart(UTF8 + envelope(add()))
  const reply = await post(url, body, headers)
  t.strictSame([declarationsIn(service.calls[0].text), declarationsIn(reply.text)], [[UTF8], [UTF8]])
  t.equal(parse(reply.text).version, '1.1')
})

t.test("the app's own declaration goes out", async t => {
  const service = await backend(t)
  const endpoint = soapEndpoint(service.url)
  t.teardown(() => endpoint.close())
  const declared = '<?xml version="1.0" encoding="windows-1252"?>'
  for (const markup of [declared + envelope(add()), declared + add(), add()]) await endpoint.call(xml.raw(markup))
  t.strictSame(
    service.calls.map(({ text }) => text.slice(0, text.search(/<.:Envelope/))),
    [UTF8, UTF8, '']
  )
})

scenario(t, 'xmlDeclaration covers all that a service writes', async (t, start) => {
  const operations = { ...calculator, Markup: () => xml`<Ok/>`, Declared: () => xml.raw(UTF8 + envelope('<Ok/>')) }
  for (const xmlDeclaration of [true, false]) {
    const { url } = await start({ soapService: { path: '/', operations, xmlDeclaration } })
    const replies = []
    for (const body of [add(), '<Markup/>', '<Unknown/>', '<broken>']) replies.push(await call(url, body))
    t.strictSame(
      replies.map(({ text }) => text.slice(0, text.indexOf('<s:Envelope'))),
      Array(4).fill(xmlDeclaration ? UTF8 : '')
    )
    t.equal(faultOf(replies[3]).subcode, 'MalformedXml')
    t.strictSame(declarationsIn((await call(url, '<Declared/>', { version: '1.2' })).text), [UTF8])
  }
})
