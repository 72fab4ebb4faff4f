import { readFileSync, writeFileSync } from 'node:fs'
import { pathToFileURL } from 'node:url'
import { gzipSync } from 'node:zlib'
import proxy from '@fastify/http-proxy'
import t from 'tap'
import { soapAction, SoapFault } from 'fastify-soap-kit'
import { fastifyApp, scenario, serve, startupError } from '../helpers/apps.js'
import { backend, call, post } from '../helpers/http.js'
import { actionOf, add, CALC, CALCULATOR_WSDL, envelope, faultOf, fixture, multipart, wsa } from '../helpers/soap.js'

const wsdlText = readFileSync(CALCULATOR_WSDL, 'utf8')
const seen = async reply => JSON.parse((await reply).text)

scenario(t, "a missing or unknown action becomes the body element's", async (t, start) => {
  const { url } = await start({ soapAction: { wsdl: CALCULATOR_WSDL } })
  for (const soapaction of [undefined, '', '""', '" "', `${CALC}#Add`, actionOf('Add'), `"${actionOf('Add')}"`]) {
    t.match(await seen(call(`${url}/own`, add(), { headers: { soapaction } })), {
      operation: 'Add',
      action: actionOf('Add'),
      headers: { soapaction: `"${actionOf('Add')}"` },
      body: envelope(add())
    })
  }
  const { headers } = await seen(call(`${url}/own`, add(), { version: '1.2' }))
  t.strictSame(
    [headers['content-type'], headers.soapaction],
    [`application/soap+xml; charset=utf-8; action="${actionOf('Add')}"`, undefined]
  )

  const mtom = multipart(envelope(add(), { version: '1.2' }), {}, { version: '1.2' })
  t.match(
    (await seen(post(`${url}/own`, mtom.body, mtom.headers))).headers['content-type'],
    `start-info="application/soap+xml; action=\\"${actionOf('Add')}\\""`
  )
  const corrected = await seen(call(`${url}/own`, add(), { header: wsa('Action', 'urn:unknown') }))
  t.equal(corrected.body, envelope(add(), { header: wsa('Action', actionOf('Add')) }), 'wsa:Action is corrected too')
  t.equal(corrected.headers['content-length'], String(corrected.body.length))
})

scenario(t, 'an action never vouches for another body', async (t, start) => {
  const { url } = await start({ soapAction: { wsdl: CALCULATOR_WSDL } })
  const soapaction = actionOf('Add')
  const cases = [
    ['ActionMismatch', add(1, 1, 'Divide'), { headers: { soapaction } }],
    ['ActionMismatch', '<Add xmlns="urn:other"/>', { headers: { soapaction } }],
    ['ActionMismatch', '', { headers: { soapaction } }],
    ['ActionMismatch', add(), { headers: { soapaction: [`"${soapaction}"`, `"${actionOf('Divide')}"`] } }],
    [
      'ActionMismatch',
      add(),
      { version: '1.2', headers: { soapaction, 'content-type': 'application/soap+xml; action=urn:x' } }
    ],
    ['InvalidAddressingHeader', add(), { header: wsa('Action', 'urn:x'), headers: { soapaction } }],
    ['InvalidAddressingHeader', add(), { header: wsa('Action', soapaction).repeat(2) }],
    ['UnknownOperation', '<Subtract/>'],
    ['MultipleOperations', add() + add(1, 1, 'Divide')],
    ['MultipleOperations', `${add()}<Other id="1"/>`],
    ['MultipleOperations', `<Add xmlns="${CALC}"><a href="#1"/></Add><Divide xmlns="${CALC}" id="1"/>`],
    [
      'MultipleOperations',
      `<Add xmlns="${CALC}" xmlns:c="http://schemas.xmlsoap.org/soap/encoding/" c:root="0"><a href="#1"/></Add><Hidden id="1"/>`
    ],
    ['UnsupportedMediaType', add(), { headers: { soapaction, 'content-type': 'text/plain' } }]
  ]
  for (const [subcode, body, options] of cases) {
    const reply = await call(`${url}/own`, body, options)
    t.equal(reply.status === 415 ? 'UnsupportedMediaType' : faultOf(reply).subcode, subcode, body)
  }
})

scenario(t, 'with no options, a missing action follows the convention', async (t, start) => {
  const { url } = await start({ soapAction: {} })
  for (const [namespace, action] of [
    ['http://tempuri.org/', 'http://tempuri.org/Op'],
    ['urn:a', 'urn:a/Op'],
    ['', 'Op']
  ]) {
    t.match(await seen(call(`${url}/own`, `<Op xmlns="${namespace}"/>`)), {
      operation: 'Op',
      headers: { soapaction: `"${action}"` }
    })
  }
  t.equal((await seen(call(`${url}/own`, '<Op/>', { headers: { soapaction: 'urn:sent' } }))).action, 'urn:sent')
  t.equal(
    (await seen(call(`${url}/own`, '<Op xmlns="urn:&#13;&#10;X: &quot;é"/>'))).headers.soapaction,
    '"urn:%0D%0AX: %22%C3%A9/Op"',
    'a namespace cannot break out of the header'
  )
  t.strictSame((await seen(post(`${url}/own`, '{"a":1}', { 'content-type': 'application/json' }))).body, { a: 1 })
})

scenario(t, 'a table tells operations that share an element by their actions', async (t, start) => {
  const { url } = await start({
    soapAction: {
      operations: {
        Get: { action: 'urn:get', element: '{urn:a}Request' },
        Put: { action: 'urn:put', element: '{urn:a}Request' },
        Ping: { action: 'urn:ping' }
      },
      infer: async ({ bodyElement }) =>
        bodyElement.namespace === 'urn:extra' ? `urn:extra#${bodyElement.localName}` : undefined
    }
  })
  t.equal(
    (await seen(call(`${url}/own`, '<Request xmlns="urn:a"/>', { headers: { soapaction: 'urn:put' } }))).operation,
    'Put'
  )
  t.match(faultOf(await call(`${url}/own`, '<Request xmlns="urn:a"/>')), {
    subcode: 'AmbiguousOperation',
    reason: /shared by Get, Put/
  })
  t.equal((await seen(call(`${url}/own`, '<Ping xmlns="urn:any"/>'))).action, 'urn:ping')
  t.equal((await seen(call(`${url}/own`, '<New xmlns="urn:extra"/>'))).action, 'urn:extra#New')
  t.equal(faultOf(await call(`${url}/own`, '<New/>')).subcode, 'UnknownOperation')
})

scenario(t, "a SoapFault from the app's own route is a fault", async (t, start) => {
  const { url } = await start(
    { soapAction: {} },
    {
      own() {
        throw new SoapFault({ code: 'Sender', subcode: 'Closed', reason: 'a < b' })
      }
    }
  )
  t.strictSame(faultOf(await call(`${url}/own`, add(), { version: '1.2' })), {
    status: 500,
    version: '1.2',
    code: 'Sender',
    subcode: 'Closed',
    reason: 'a < b'
  })
})

t.test('a WSDL is read in each of its forms', async t => {
  const directory = t.testdir({
    'main.wsdl':
      '<definitions xmlns="http://schemas.xmlsoap.org/wsdl/"><import location="sub dir\\calc.wsdl"/></definitions>',
    'sub dir': { 'calc.wsdl': wsdlText }
  })
  writeFileSync(`${directory}/wide.wsdl`, Buffer.from(`\uFEFF${wsdlText}`, 'utf16le'))
  const actionFor = async (wsdl, body = add(), options) => {
    const app = await fastifyApp(t).register(soapAction, { wsdl })
    app.post('/', request => [request.soap.operation, request.soap.action])
    return seen(call(await serve(app), body, options))
  }
  for (const wsdl of [
    `\uFEFF${wsdlText}`,
    pathToFileURL(CALCULATOR_WSDL),
    `${directory}/main.wsdl`,
    `${directory}/wide.wsdl`
  ]) {
    t.strictSame(await actionFor(wsdl), ['Add', actionOf('Add')])
  }

  const perVersion = wsdlText.replace(
    `<soap12:operation soapAction="${actionOf('Add')}"`,
    '<soap12:operation soapAction="urn:add12"'
  )
  t.strictSame(await actionFor(perVersion, add(), { version: '1.2' }), ['Add', 'urn:add12'])
  const optional = wsdlText.replace(/soapAction="[^"]*"/g, 'soapActionRequired="false"')
  t.strictSame(await actionFor(optional, add(), { version: '1.2' }), ['Add', null])
  const noParts = wsdlText.replace('<wsdl:part name="parameters" element="tns:Notify"/>', '')
  t.strictSame(await actionFor(noParts, '', { headers: { soapaction: actionOf('Notify') } }), [
    'Notify',
    actionOf('Notify')
  ])
  const twoParts = wsdlText.replace(
    'element="tns:Add"/>',
    'element="tns:Add"/><wsdl:part name="more" element="tns:More"/>'
  )
  t.equal((await actionFor(twoParts, `${add()}<More xmlns="${CALC}"/>`))[0], 'Add')
})

t.test('a mistake in the options stops start-up', async t => {
  for (const [options, message] of [
    [{ wsld: 'x' }, /soapAction: unknown option "wsld"/],
    [{ wsdl: 7 }, /soapAction\.wsdl: expected .* got 7/],
    [{ wsdl: 'missing.wsdl' }, /Cannot read .*missing\.wsdl/],
    [{ wsdl: 'http://127.0.0.1:1/x?wsdl' }, /save the document to a file/],
    [{ wsdl: '<html/>' }, /expected WSDL 1\.1/],
    [
      { wsdl: wsdlText.replaceAll(/message="tns:\w+"/g, 'message="tns:Gone"') },
      /line \d+: the message ".*Gone" is not defined/
    ],
    [
      { operations: { A: { action: 'x', element: 'E' }, B: { action: 'x', element: 'E' } } },
      /A and B have the same element and action/
    ],
    [{ limits: { depth: 0 } }, /limits\.depth: expected an integer/]
  ]) {
    t.match(await startupError(soapAction, options), message)
  }
})

for (const first of ['soapAction', 'proxy']) {
  t.test(`in front of @fastify/http-proxy, with ${first} registered first`, async t => {
    const service = await backend(t)
    const app = fastifyApp(t)
    const steps = [
      () => app.register(soapAction, { wsdl: CALCULATOR_WSDL }),
      () => app.register(proxy, { upstream: new URL(service.url).origin })
    ]
    for (const step of first === 'proxy' ? steps.reverse() : steps) await step()
    const url = await serve(app)

    await post(url, gzipSync(envelope(add())), { 'content-encoding': 'gzip', expect: '100-continue' })
    await post(url, [envelope(add(), { version: '1.2' })], { 'content-type': 'application/soap+xml' })
    t.equal(service.calls.length, 2)
    t.match(service.calls, [
      { text: envelope(add()), headers: { soapaction: `"${actionOf('Add')}"`, 'content-encoding': undefined } },
      { text: envelope(add(), { version: '1.2' }), headers: { 'content-type': `action="${actionOf('Add')}"` } }
    ])
  })
}

t.test("the app's own XML parser keeps its place, added before or after", async t => {
  const app = fastifyApp(t)
  app.addContentTypeParser('text/xml', { parseAs: 'string' }, (_request, text, done) =>
    done(null, `before ${text.length}`)
  )
  await app.register(async child => child.post('/child', request => request.body.length))
  await app.register(soapAction)
  app.addContentTypeParser('application/soap+xml', { parseAs: 'string' }, (_request, text, done) =>
    done(null, `after ${text.length}`)
  )
  app.post('/', request => request.body)
  const url = await serve(app)
  const body = envelope(add())
  t.equal((await post(url, gzipSync(body), { 'content-encoding': 'gzip' })).text, `before ${body.length}`)
  t.equal((await post(url, body, { 'content-type': 'application/soap+xml' })).text, `after ${body.length}`)
  t.equal(
    (await post(`${url}/child`, body, { 'content-type': 'application/xml' })).text,
    String(body.length),
    'a scope made earlier gets the Buffer'
  )
  t.equal((await post(url, 'x', { 'content-type': 'image/png' })).status, 415, 'other types are still refused')
  t.equal(
    (await app.inject({ method: 'POST', url: '/', body, headers: { 'content-type': 'text/xml' } })).body,
    `before ${body.length}`,
    'inject() works'
  )
})

scenario(t, "a vendor's own binding element does not hide the style", async (t, start) => {
  const wsdl = readFileSync(fixture('wire/calculator-rpc.wsdl'), 'utf8').replace(
    /<\w+:binding [^>]*style=/,
    '<v:binding xmlns:v="urn:vendor"/>$&'
  )
  const namespace = /:body [^>]*namespace="([^"]*)"/.exec(wsdl)[1]
  const { url } = await start({ soapAction: { wsdl: wsdl.replaceAll(/(:operation [^>]*) style="rpc"/g, '$1') } })
  t.equal((await seen(call(`${url}/own`, `<Add xmlns="${namespace}"/>`))).operation, 'Add')
})
