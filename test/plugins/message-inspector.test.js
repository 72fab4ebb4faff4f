import t from 'tap'
import { SoapFault, xml } from 'fastify-soap-kit'
import { scenario } from '../helpers/apps.js'
import { answer, backend, call } from '../helpers/http.js'
import {
  actionOf,
  add,
  calculator,
  CALCULATOR_WSDL,
  echo,
  envelope,
  fault11,
  faultOf,
  parse,
  TENANT_HEADER,
  tenantBlock
} from '../helpers/soap.js'

const stamps = reply =>
  parse(reply.text)
    .all('Stamp')
    .map(stamp => stamp.textContent)

scenario(t, 'inspectors nest, and see replies of every origin', async (t, start) => {
  const service = await backend(t, (response, { text }) =>
    answer(response, text.includes('Echo') ? fault11('Server', 'no') : envelope(`<Big>${'x'.repeat(200_000)}</Big>`))
  )
  const inspector = name => ({
    afterReceive(message) {
      if (name === 'inner' && message.args.a === '0') throw new SoapFault({ code: 'Sender', reason: 'refused' })
      return `${name} ${message.bodyElement.localName}`
    },
    beforeReply: (reply, state) => reply.addHeader(xml`<Stamp>${state}${reply.fault && ' fault'}</Stamp>`)
  })
  const { url } = await start(
    {
      messageInspector: [inspector('outer'), inspector('inner')],
      soapService: {
        path: '/service',
        operations: {
          ...calculator,
          Divide() {
            throw new Error('broken')
          }
        }
      },
      contentRouter: { path: '/router', endpoints: { a: service.url }, routes: [{ to: 'a' }] }
    },
    { own: () => envelope('<Own/>') }
  )

  for (const path of ['/service', '/router', '/own']) {
    t.strictSame(stamps(await call(url + path, add())), ['inner Add', 'outer Add'], path)
  }
  t.strictSame(stamps(await call(`${url}/service`, add(1, 1, 'Divide'))), ['inner Divide fault', 'outer Divide fault'])
  t.strictSame(stamps(await call(`${url}/router`, echo('x'))), ['inner Echo fault', 'outer Echo fault'])
  t.strictSame(stamps(await call(`${url}/service`, add(0))), ['outer Add fault'], 'a refusal')
  t.equal((await call(`${url}/service`, echo('x', 'Notify'))).status, 202)
})

scenario(t, 'a reply can be replaced, or turned into a fault', async (t, start) => {
  const { url } = await start({
    messageInspector: {
      afterReceive: message => message.args.a,
      beforeReply(reply, a) {
        if (a === '1') throw new SoapFault({ code: 'Receiver', reason: 'withheld' })
        return reply.fault ? xml`<Rescued/>` : undefined
      }
    },
    soapService: {
      path: '/',
      operations: {
        Add: calculator.Add,
        Divide() {
          throw new Error('broken')
        }
      }
    }
  })
  t.match(faultOf(await call(url, add(1), { version: '1.2' })), { status: 500, version: '1.2', reason: 'withheld' })
  t.match(await call(url, add(2, 2, 'Divide')), { status: 200, text: '<s:Body><Rescued/></s:Body>' })
})

scenario(t, 'a replaced request is what runs, if the caller may run it', async (t, start) => {
  const { url } = await start({
    soapAction: { wsdl: CALCULATOR_WSDL },
    soapAuth: {
      from: 'basic',
      verify: () => ({ name: 'a' }),
      authorize: (_principal, operation) => operation !== 'Divide'
    },
    tenantContext: { from: { soapHeader: TENANT_HEADER } },
    messageInspector: { afterReceive: message => message.replace(xml.raw(message.args.text)) },
    soapService: { path: '/', wsdl: CALCULATOR_WSDL, operations: calculator }
  })
  const replacedBy = (markup, path = '/') =>
    call(url + path, echo(`<![CDATA[${markup}]]>`), {
      header: tenantBlock('acme'),
      headers: { authorization: 'Basic YTpi', soapaction: actionOf('Echo') }
    })
  t.equal(parse((await replacedBy(add(20, 22))).text).text('result'), '42')
  t.match(JSON.parse((await replacedBy(add(), '/own')).text), {
    operation: 'Add',
    headers: { soapaction: actionOf('Add') },
    body: add()
  })
  t.match(faultOf(await replacedBy(add(1, 1, 'Divide'))), { status: 403 })
  t.match(faultOf(await replacedBy(add() + add(1, 1, 'Divide'))), { subcode: 'MultipleOperations' })
  t.match(faultOf(await replacedBy(envelope(add(), { header: tenantBlock('globex') }))), { status: 403 })
  t.match(faultOf(await replacedBy('<broken>')), { code: 'Receiver' })
})

scenario(
  t,
  'an inspector sees an operation that the service lacks, and may make it one that it has',
  async (t, start) => {
    const { url } = await start({
      messageInspector: {
        afterReceive: message => message.bodyElement.localName === 'Plus' && message.replace(xml.raw(add(1, 2))),
        beforeReply: reply => reply.addHeader(xml`<Stamp>seen</Stamp>`)
      },
      soapService: { path: '/', operations: calculator }
    })
    t.equal(parse((await call(url, '<Plus/>', { headers: { soapaction: 'urn:plus' } })).text).text('result'), '3')
    const unknown = await call(url, '<Minus/>')
    t.strictSame([faultOf(unknown).subcode, stamps(unknown)], ['UnknownOperation', ['seen']])
  }
)

scenario(t, 'a header added to an envelope with a default namespace stays unqualified', async (t, start) => {
  const own = () => '<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body/></Envelope>'
  const { url } = await start({ messageInspector: { beforeReply: reply => reply.addHeader(xml`<Stamp/>`) } }, { own })
  t.equal(parse((await call(`${url}/own`, add())).text).all('Stamp')[0].namespaceURI || null, null)
})
