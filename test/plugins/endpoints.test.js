import https from 'node:https'
import { setTimeout as sleep } from 'node:timers/promises'
import t from 'tap'
import { cookieJar, EndpointError, signRequest, SoapFault, xml } from 'fastify-soap-kit'
import { FRAMEWORKS, scenario } from '../helpers/apps.js'
import { certificateFor } from '../helpers/certificates.js'
import { endpointFor, ping } from '../helpers/endpoints.js'
import { answer, backend, call, deadUrl, post, request } from '../helpers/http.js'
import { add, calculator, envelope, fault11, faultOf, parse, TENANT_HEADER, tenantBlock } from '../helpers/soap.js'

const routedTo = endpoint => ({ path: '/', endpoints: { a: endpoint }, routes: [{ to: 'a' }] })

t.test('call() returns the reply, throws a fault, and codes every other failure', async t => {
  const behaviours = {
    ok: response =>
      answer(response, Buffer.from(envelope('<R><v>é</v></R>'), 'latin1'), 200, {
        'content-type': 'text/xml; charset=iso-8859-1'
      }),
    mislabelled: response => answer(response, envelope('<R><v>1</v></R>'), 200, { 'content-type': 'text/html' }),
    empty: response => response.writeHead(202).end(),
    fault: response => answer(response, fault11('Client', 'no', '<detail><Why>x</Why></detail>'), 500),
    status: response => response.writeHead(503).end('busy'),
    broken: response => answer(response, '<a>'),
    reset: response => response.socket.destroy(),
    silent() {}
  }
  const service = await backend(t, (response, { headers }) => behaviours[JSON.parse(headers.soapaction)](response))
  const endpoint = endpointFor(t, { url: service.url, timeout: 300 })
  const outcome = (action, options) => endpoint.call(ping, { action, ...options }).catch(error => error)

  const { status, version, args } = await outcome('ok')
  t.strictSame([status, version, args], [200, '1.1', { v: 'é' }])
  t.equal(parse(service.calls[0].text).all('Ping')[0].parentNode.localName, 'Body')
  t.strictSame((await outcome('mislabelled')).args, { v: '1' })
  t.equal(await outcome('empty'), null)
  const fault = await outcome('fault')
  t.strictSame(
    [fault instanceof SoapFault, fault.code, fault.reason, String(fault.detail)],
    [true, 'Sender', 'no', '<Why>x</Why>']
  )
  for (const [action, code, mayHaveRun] of [
    ['status', 'STATUS', false],
    ['broken', 'BAD_REPLY', true],
    ['reset', 'RESET', true],
    ['silent', 'TIMEOUT', true]
  ]) {
    const error = await outcome(action)
    t.strictSame(
      [error instanceof EndpointError, error.code, error.mayHaveRun],
      [true, `SOAP_KIT_ENDPOINT_${code}`, mayHaveRun]
    )
  }
  t.equal(service.calls.length, 8, 'nothing was sent twice')
  t.equal((await outcome('silent', { signal: AbortSignal.timeout(20) })).code, 'SOAP_KIT_ENDPOINT_ABORTED')
  await t.rejects(endpointFor(t, await deadUrl()).call(ping), {
    code: 'SOAP_KIT_ENDPOINT_UNREACHABLE',
    mayHaveRun: false
  })
  await t.rejects(endpoint.call('<Ping/>'), /expected markup made with the xml tag/)
})

t.test('headers, credentials and the action go out on every call', async t => {
  const service = await backend(t)
  const endpoint = endpointFor(t, {
    url: service.url,
    soapVersion: '1.2',
    headers: {
      'User-Agent': 'kit',
      'X-Operation': async ({ message }) => message.args.v ?? message.bodyElement.localName
    },
    soapHeaders: ({ url }) => xml`<From xmlns="urn:h">${url}</From>`,
    basicAuth: { username: 'a', password: 'b' }
  })
  await endpoint.call(ping, { action: 'urn:ping', headers: { 'X-Once': '1' }, soapHeaders: xml`<Once/>` })
  const { host, connection, 'content-length': length, ...own } = service.calls[0].headers
  t.strictSame(
    [host, connection, length],
    [new URL(service.url).host, 'keep-alive', `${service.calls[0].bytes.length}`]
  )
  t.strictSame(own, {
    'user-agent': 'kit',
    'x-operation': 'Ping',
    'x-once': '1',
    authorization: 'Basic YTpi',
    'content-type': 'application/soap+xml; charset=utf-8; action="urn:ping"'
  })
  t.match(service.calls[0].text, `<s:Header><Once/><From xmlns="urn:h">${service.url}</From></s:Header>`)
  await t.rejects(endpoint.call(xml`<Ping><v>${'a\r\nX-Evil: 1'}</v></Ping>`), /character that HTTP does not allow/)
  t.equal(service.calls.length, 1)
})

for (const scheme of ['rfc9421', 'amx']) {
  t.test(`the bytes that go out are signed (${scheme}), and the caller's signature stays here`, async t => {
    const inner = await FRAMEWORKS.fastify(t, { hmacAuth: { keys: { gateway: 'a2V5' }, scheme } })
    const { url } = await FRAMEWORKS.fastify(t, {
      hmacAuth: { keys: { caller: 's' }, scheme: { header: 'x-caller-mac' } },
      contentRouter: routedTo({
        url: `${inner.url}/own?a=1`,
        charset: 'iso-8859-1',
        hmac: { keyId: 'gateway', secret: 'a2V5', scheme }
      })
    })
    const body = envelope(add())
    const reply = await post(
      url,
      body,
      signRequest({ method: 'POST', url, body }, { secret: 's', scheme: { header: 'x-caller-mac' } })
    )
    const { signer, headers } = JSON.parse(reply.text)
    t.strictSame([signer.keyId, headers['x-caller-mac']], ['gateway', undefined])
  })
}

t.test('TLS takes a CA, a client certificate and a server name', async t => {
  const [server, client] = [await certificateFor('backend.test'), await certificateFor('gateway.test')]
  const { url } = await backend(t, undefined, handler =>
    https.createServer({ ...server, ca: client.cert, requestCert: true }, handler)
  )
  const tls = { ca: server.cert, servername: 'backend.test', ...client }
  t.equal((await endpointFor(t, { url, tls }).call(ping)).status, 200)
  for (const missing of [{ ca: undefined }, { servername: undefined }, { cert: undefined, key: undefined }]) {
    await t.rejects(
      endpointFor(t, { url, tls: { ...tls, ...missing } }).call(ping),
      EndpointError,
      Object.keys(missing).join()
    )
  }
})

scenario(t, 'the tenant flows on in the places it came from, and only what was verified', async (t, start) => {
  const service = await backend(t)
  const endpoint = endpointFor(t, service.url)
  const { url } = await start({
    tenantContext: {
      from: [{ httpHeader: 'x-tenant' }, { soapHeader: TENANT_HEADER }],
      fields: {
        user: { httpHeader: 'x-user' },
        region: { xpath: '//*[local-name() = "Context"]/*[local-name() = "Region"]' }
      },
      required: false
    },
    soapService: {
      path: '/service',
      operations: {
        async Add({ request }) {
          request.tenant.fields.user = 'forged'
          await sleep(1)
          await endpoint.call(ping, {
            headers: { 'x-user': 'forged' },
            soapHeaders: xml`<TenantID xmlns="urn:example:tenancy">forged</TenantID>`
          })
        }
      }
    },
    contentRouter: routedTo({ url: service.url, soapHeaders: xml`<Role>gateway</Role>` })
  })
  const header = `${tenantBlock('a&amp;b', ' e:mustUnderstand="1"')}<Context xmlns="urn:c"><Region>eu</Region><Admin>unverified</Admin></Context>`
  await call(`${url}/service`, add(), { version: '1.2', header, headers: { 'x-user': 'ann' } })
  const [{ text, headers }] = service.calls.splice(0)
  t.strictSame(
    [
      parse(text)
        .all('TenantID')
        .map(block => block.textContent),
      parse(text).all('Region', 'urn:c')[0].textContent,
      headers['x-user'],
      headers['x-tenant']
    ],
    [['a&b'], 'eu', 'ann', undefined]
  )
  t.notMatch(text, /unverified|mustUnderstand|forged/)

  await call(url, add(), {
    header: '<Role>admin</Role>',
    headers: { 'x-tenant': 'acme', 'x-user': 'ann', connection: 'x-tenant' }
  })
  await call(url, add(), { headers: { 'x-user': 'ann', x_tenant: 'globex' } })
  t.strictSame(
    service.calls.map(({ headers }) => [headers['x-tenant'], headers['x-user'], headers.x_tenant]),
    [
      ['acme', 'ann', undefined],
      [undefined, undefined, undefined]
    ]
  )
  t.match(service.calls[0].text, '<e:Header><Role>gateway</Role></e:Header>')
})

scenario(t, 'a jar keeps cookies here, apart for each tenant', async (t, start) => {
  const service = await backend(t, (response, { headers }) =>
    answer(response, undefined, 200, {
      'set-cookie': headers.cookie ? ['other=1'] : [`sid=${headers['x-tenant']}; HttpOnly`, 'lb=2']
    })
  )
  const { url } = await start({
    tenantContext: { from: { httpHeader: 'x-tenant' } },
    contentRouter: routedTo({ url: service.url, cookies: 'jar' })
  })
  for (const id of ['a', 'b', 'a', 'a']) {
    t.equal(
      (await call(url, add(), { headers: { 'x-tenant': id, cookie: 'sid=stolen' } })).headers['set-cookie'],
      undefined
    )
  }
  t.strictSame(
    service.calls.map(({ headers }) => headers.cookie),
    [undefined, undefined, 'sid=a; lb=2', 'sid=a; lb=2; other=1']
  )
})

scenario(t, "without tenantContext, a jar goes by the tenant of the caller's key", async (t, start) => {
  const service = await backend(t, response =>
    answer(response, undefined, 200, { 'set-cookie': `sid=${service.calls.length}` })
  )
  const endpoint = endpointFor(t, { url: service.url, cookies: 'jar' })
  const keys = { a: { secret: 's', tenant: 'a' }, b: { secret: 's', tenant: 'b' } }
  const url = `${(await start({ hmacAuth: { keys } }, { own: async () => (await endpoint.call(ping)).args })).url}/own`
  for (const keyId of ['a', 'b', 'a']) {
    await request(url, { headers: signRequest({ method: 'GET', url }, { keyId, secret: 's' }) })
  }
  t.strictSame(
    service.calls.map(({ headers }) => headers.cookie),
    [undefined, undefined, 'sid=1']
  )
})

t.test('a session logs in once however many calls wait, and repeats a call once after expiry', async t => {
  let current = 0
  let logins = 0
  let refuses = false
  const service = await backend(t, (response, { text, headers }) => {
    // As real servers do, it answers an expired session with an anonymous one; some of those answers come after the
    // next login.
    const expire = () => answer(response, fault11('Client', 'expired'), 500, { 'set-cookie': 'sid=anonymous; Path=/' })
    if (!text.includes('Login')) {
      return headers.cookie === `sid=${current}` && !refuses
        ? answer(response)
        : setTimeout(expire, (service.calls.length % 2) * 80)
    }
    current = ++logins
    setTimeout(() => answer(response, undefined, 200, { 'set-cookie': `sid=${current}; Path=/` }), 20)
  })
  const shared = {
    cookies: cookieJar(),
    session: { login: () => orders.call(xml`<Login/>`), isExpired: ({ fault }) => fault?.reason === 'expired' }
  }
  const orders = endpointFor(t, { url: service.url, ...shared })
  const stock = endpointFor(t, { url: `${service.url}/stock`, ...shared })
  const burst = () => Promise.all(Array.from({ length: 20 }, (_, i) => (i % 2 ? orders : stock).call(ping)))

  await burst()
  t.equal(logins, 1)
  current = -1
  await burst()
  t.equal(logins, 2)
  refuses = true
  service.calls.length = 0
  await t.rejects(stock.call(ping), { reason: 'expired' })
  t.equal(service.calls.filter(({ text }) => text.includes('Ping')).length, 2)
})

scenario(
  t,
  'a login may give a token, is kept for each tenant, and fails without telling the caller why',
  async (t, start) => {
    const service = await backend(t, (response, { text }) =>
      text.includes('<Login>bad')
        ? answer(response, fault11('Client', 'wrong password'), 500)
        : answer(response, envelope(`<R><id>${service.calls.length}</id></R>`))
    )
    const login = async ({ call, tenant }) => ({
      soapHeaders: xml`<Token>${(await call(xml`<Login>${tenant.id}</Login>`)).args.id}</Token>`
    })
    const { url } = await start({
      tenantContext: { from: { httpHeader: 'x-tenant' } },
      contentRouter: routedTo({ url: service.url, session: { login, isExpired: () => false } })
    })
    for (const id of ['a', 'b', 'a']) await call(url, add(), { headers: { 'x-tenant': id } })
    t.strictSame(
      service.calls.map(({ text }) => parse(text).text('Token')),
      [undefined, '1', undefined, '3', '1']
    )
    t.match(faultOf(await call(url, add(), { headers: { 'x-tenant': 'bad' } })), {
      status: 502,
      reason: /^The backend could not/
    })
  }
)

scenario(t, 'endpoint inspectors nest, share state, and end in exactly one of two ways', async (t, start) => {
  const events = []
  const service = await backend(
    t,
    (response, { text }) => text.includes('<a>0') || answer(response, envelope('<R><when/></R>'))
  )
  const inspector = name => ({
    beforeSend(message, call) {
      message.addHeader(xml`<Via>${name}</Via>`)
      call.headers[`X-${name}`] = '1'
      return name
    },
    afterReply(reply, state) {
      events.push(`reply ${state}`)
      reply.replace(xml`<R><when>${reply.args.when}${name}</when></R>`)
    },
    onError: (error, state) => events.push(`${error.code} ${state}`)
  })
  const { url } = await start({
    contentRouter: routedTo({ url: service.url, timeout: 200, inspectors: [inspector('a'), inspector('b')] })
  })
  t.equal(parse((await call(url, add())).text).text('when'), 'ba')
  const [{ text, headers }, ...more] = service.calls
  t.strictSame(
    [
      parse(text)
        .all('Via')
        .map(block => block.textContent),
      headers['x-a'],
      headers['x-b'],
      more
    ],
    [['a', 'b'], '1', '1', []]
  )
  t.equal((await call(url, add(0))).status, 504)
  t.strictSame(events, ['reply b', 'reply a', 'SOAP_KIT_ENDPOINT_TIMEOUT b', 'SOAP_KIT_ENDPOINT_TIMEOUT a'])
})

scenario(t, "a handler's failed call is a gateway fault without the backend's address", async (t, start) => {
  const endpoint = endpointFor(t, await deadUrl())
  const { url } = await start({
    soapService: { path: '/', operations: { ...calculator, Add: ({ message }) => endpoint.call(message) } }
  })
  const reply = await call(url, add())
  t.match(faultOf(reply), { status: 502, code: 'Receiver' })
  t.notMatch(reply.text, '127.0.0.1')
})
