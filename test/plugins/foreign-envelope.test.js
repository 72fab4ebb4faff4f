import t from 'tap'
import { DOMParser } from '@xmldom/xmldom'
import { soapEndpoint, xml } from 'fastify-soap-kit'
import { scenario } from '../helpers/apps.js'
import { answer, backend, call, post } from '../helpers/http.js'
import {
  add,
  calculator,
  CALCULATOR_WSDL,
  CONTENT_TYPE,
  ENVELOPE,
  envelope,
  faultOf,
  multipart,
  parse,
  TENANT_HEADER
} from '../helpers/soap.js'

const inNamespace = namespace => envelope(add()).replace(ENVELOPE['1.1'], namespace)
const BARE = `<Envelope><Header/><Body>${add()}</Body></Envelope>`
const FOREIGN = [
  inNamespace(ENVELOPE['1.1'].slice(0, -1)),
  inNamespace(`${ENVELOPE['1.2']}/`),
  inNamespace(ENVELOPE['1.1'].toUpperCase()),
  inNamespace(` ${ENVELOPE['1.1']}`),
  inNamespace('http://www.w3.org/2001/12/soap-envelope'),
  BARE,
  `<Envelope xmlns="urn:x"><Other/><e:Body xmlns:e="${ENVELOPE['1.1']}">${add()}</e:Body></Envelope>`
]

const router = (service, options) => ({
  contentRouter: { path: '/svc', endpoints: { a: { url: service.url, ...options } }, routes: [{ to: 'a' }] }
})

const READERS = {
  soapAction: () => ({ soapAction: {} }),
  soapService: () => ({ soapService: { path: '/svc', operations: calculator, fallback: () => ({}) } }),
  contentRouter: router,
  soapAuth: () => ({ soapAuth: { from: 'basic', verify: () => ({ name: 'ann' }), authorize: () => true } }),
  tenantContext: () => ({ tenantContext: { from: { soapHeader: TENANT_HEADER }, required: false } }),
  schemaValidation: () => ({ schemaValidation: { wsdl: CALCULATOR_WSDL } }),
  messageInspector: () => ({ messageInspector: { afterReceive() {} } })
}

for (const [name, plugins] of Object.entries(READERS)) {
  scenario(t, `${name} answers an envelope of another namespace with VersionMismatch`, async (t, start) => {
    const service = await backend(t)
    let served = 0
    const app = await start(plugins(service), { own: () => ({ served: ++served }) })
    const url = `${app.url}/${name === 'soapService' || name === 'contentRouter' ? 'svc' : 'own'}`
    const packaged = multipart(BARE)
    const outcomes = []
    for (const [body, headers] of [
      ...FOREIGN.map(body => [body]),
      [BARE, { 'content-type': 'application/xml' }],
      [BARE, { 'content-type': CONTENT_TYPE['1.2'] }],
      [Buffer.from(`\uFEFF${BARE}`, 'utf16le'), { 'content-type': 'text/xml' }],
      [packaged.body, packaged.headers]
    ]) {
      const reply = await post(url, body, { authorization: `Basic ${btoa('ann:x')}`, ...headers })
      outcomes.push(`${faultOf(reply).code} ${parse(reply.text).all('SupportedEnvelope', ENVELOPE['1.2']).length}`)
    }
    t.strictSame([[...new Set(outcomes)], served, service.calls.length], [['VersionMismatch 2'], 0, 0])
  })
}

scenario(t, 'other plain XML passes', async (t, start) => {
  const service = await backend(t)
  const { url } = await start(router(service))
  const documents = [
    '<Envelope xmlns="urn:mail"><To>Ann</To></Envelope>',
    '<Envelope><Letter><Body/></Letter></Envelope>',
    '<Mail><Body/></Mail>',
    `<Batch>${BARE}</Batch>`
  ]
  for (const document of documents) await post(`${url}/svc`, document)
  t.strictSame(
    service.calls.map(each => each.text),
    documents
  )
})

scenario(t, 'an inspector cannot make one', async (t, start) => {
  const service = await backend(t)
  const { url } = await start({
    messageInspector: {
      afterReceive: message =>
        message.replace(message.version === null ? xml.raw(BARE) : new DOMParser().parseFromString(BARE, 'text/xml'))
    },
    ...router(service)
  })
  t.equal(faultOf(await call(`${url}/svc`, add())).subcode, 'InternalError')
  t.equal((await post(`${url}/svc`, add())).status, 500)
  t.equal(service.calls.length, 0)
})

scenario(t, 'an envelope cannot hide in a Body that is unwrapped, or before the root part', async (t, start) => {
  const service = await backend(t)
  const { url } = await start(router(service, { soapVersion: 'none' }))
  for (const inner of [BARE, envelope(add())]) {
    t.equal(faultOf(await call(`${url}/svc`, inner)).subcode, 'InvalidEnvelope')
  }
  const { body, headers } = multipart(envelope(add()))
  const hidden = `--b1\r\nContent-Type: text/xml\r\n\r\n${BARE}\r\n${body}`
  t.equal(faultOf(await post(`${url}/svc`, hidden, headers)).subcode, 'MalformedMultipart')
  t.equal(service.calls.length, 0)
})

scenario(t, "a backend's reply of that shape is plain XML, and not the caller's fault", async (t, start) => {
  const service = await backend(t, response => answer(response, BARE))
  const versions = []
  const { url } = await start({
    messageInspector: { beforeReply: reply => void versions.push(reply.version) },
    ...router(service)
  })
  const reply = await call(`${url}/svc`, add())
  t.strictSame([reply.status, reply.text, versions], [200, BARE, [null]])
})

t.test('the app itself may talk so to a plain XML backend', async t => {
  const service = await backend(t, response => answer(response, BARE))
  const endpoint = soapEndpoint({ url: service.url, soapVersion: 'none' })
  t.teardown(() => endpoint.close())
  const reply = await endpoint.call(xml.raw(BARE))
  t.strictSame([service.calls[0].text, reply.text()], [BARE, BARE])
})
