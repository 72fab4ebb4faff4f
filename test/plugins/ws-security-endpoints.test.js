// The endpoint option `security`.
import { createHash } from 'node:crypto'
import t from 'tap'
import { soapEndpoint, xml } from 'fastify-soap-kit'
import { FRAMEWORKS, scenario } from '../helpers/apps.js'
import { answer, backend, call, post } from '../helpers/http.js'
import { issue, usualParties } from '../helpers/pki.js'
import * as soap from '../helpers/soap.js'
import * as wss from '../helpers/ws-security.js'

const { add, calculator, echo, envelope, fault11, faultOf, include, multipart, parse } = soap
const { decrypt, encrypt, signed, timestamp, unsigned, verify } = wss
t.setTimeout(300_000)

const { ca, client, server } = usualParties()
const { identity } = client
const ADD = xml.raw(add())
const FAULT = '<e:Fault><faultcode>e:Client</faultcode><faultstring>no</faultstring></e:Fault>'

async function connect(t, security, respond, options) {
  const { url, calls } = await backend(t, respond)
  const endpoint = soapEndpoint({ url, security, ...options })
  t.teardown(() => endpoint.close())
  return { calls, call: (...args) => endpoint.call(...args) }
}
const failureOf = promise =>
  promise.then(
    () => ({}),
    error => error
  )

t.test('a UsernameToken goes as text or as a digest, with a Timestamp and a fresh nonce', async t => {
  const usernameToken = { username: 'a<b', password: 'p&"é' }
  const text = await connect(t, { usernameToken }, response => answer(response, unsigned({ body: '<Ok/>' })))
  t.same((await text.call(ADD)).headers(), [], "the reply's Security header is consumed")
  const sent = parse(text.calls[0].text)
  t.same([sent.text('Username'), sent.text('Password'), sent.all('Timestamp').length], ['a<b', 'p&"é', 1])

  const digest = await connect(t, { usernameToken: { ...usernameToken, digest: true } })
  await Promise.all([digest.call(ADD), digest.call(ADD)])
  const [first, second] = digest.calls.map(each => parse(each.text))
  const expected = createHash('sha1')
    .update(Buffer.from(first.text('Nonce'), 'base64'))
    .update(first.all('Created')[1].textContent + usernameToken.password)
  t.equal(first.text('Password'), expected.digest('base64'))
  t.not(first.text('Nonce'), second.text('Nonce'))
})

t.test('a request is signed over the usual parts, or over those in sign', async t => {
  const usernameToken = { username: 'a', password: 'b' }
  const options = { addressing: '1.0', soapHeaders: xml.raw(soap.tenantBlock('acme')) }
  const usual = await connect(t, { identity, usernameToken }, undefined, options)
  await usual.call(ADD, { action: 'urn:add' })
  t.same(verify(usual.calls[0].text, client), [
    'Action',
    'Body',
    'MessageID',
    'ReplyTo',
    'Timestamp',
    'To',
    'UsernameToken'
  ])

  const sign = ['Timestamp', soap.TENANT_HEADER, '{urn:x}Absent']
  const chosen = await connect(t, { identity, sign, hash: 'sha512' }, undefined, options)
  await chosen.call(ADD)
  t.same(verify(chosen.calls[0].text, client), ['TenantID', 'Timestamp'])
  t.match(chosen.calls[0].text, 'rsa-sha512')
})

t.test('the kit accepts its own requests and replies, in each form', async t => {
  const odd = issue({ CN: 'Odd CA', E: 'ca@example.org' }, { ca: true })
  const ec = issue('ec', { issuer: odd })
  const { url } = await FRAMEWORKS.fastify(t, {
    wsSecurity: {
      certificates: [client.cert, ec.cert],
      identity: server.identity,
      encryption: 'optional',
      allowLegacy: ['sha1', 'cbc'],
      signatureConfirmation: true
    },
    soapService: { path: '/svc', wsdl: soap.CALCULATOR_WSDL, operations: calculator }
  })
  for (const [security, options] of [
    [{ keyReference: 'issuerSerial' }],
    [{ keyReference: 'issuerSerial', identity: ec.identity }],
    [{ keyReference: 'subjectKeyIdentifier' }, { charset: 'utf-16' }],
    [{ keyReference: 'thumbprint' }, { charset: 'us-ascii' }],
    [{ encryptTo: server.cert }, { soapVersion: '1.2', addressing: '1.0' }],
    [{ encryptTo: server.cert, cipher: 'aes128-cbc', hash: 'sha1', allowLegacy: ['sha1', 'cbc'] }]
  ]) {
    const endpoint = soapEndpoint({
      url: `${url}/svc`,
      security: { identity, trust: ca.cert, ...security },
      ...options
    })
    t.teardown(() => endpoint.close())
    const reply = await endpoint.call(xml.raw(echo('é𝄞&#13;')), { action: soap.actionOf('Echo') })
    t.same(reply.args, { text: 'é𝄞\r' }, Object.keys({ ...security, ...options }).join())
  }
})

scenario(t, 'a router signs after bridging and inspectors, and decrypts before it bridges back', async (t, start) => {
  const reply = () => encrypt(signed(server, { version: '1.2', body: '<Ok>secret</Ok>' }), client)
  const { url, calls } = await backend(t, response =>
    answer(response, reply(), 200, { 'content-type': soap.CONTENT_TYPE['1.2'] })
  )
  const seen = []
  const inspectors = [
    {
      beforeSend: message => message.replace(xml.raw(add(7, 8))),
      afterReply: message => seen.push(message.bodyElement.localName)
    }
  ]
  const security = { identity, trust: ca.cert, encryptTo: server.cert }
  const app = await start({
    contentRouter: {
      path: '/svc',
      endpoints: { only: { url, security, soapVersion: '1.2', inspectors } },
      routes: [{ to: 'only' }]
    }
  })
  const returned = parse((await post(`${app.url}/svc`, signed(issue('caller')))).text)
  t.same([returned.version, returned.text('Ok'), returned.all('Security').length, seen], ['1.1', 'secret', 0, ['Ok']])
  const { text, cipher } = decrypt(calls[0].text, server)
  t.same(
    [parse(text).version, parse(text).text('a'), parse(text).all('Security').length, verify(text, client), cipher],
    ['1.2', '7', 1, ['Body', 'Timestamp'], 'aes256-gcm']
  )
})

scenario(t, "MTOM's attachments are signed as base64, and encrypted with the Body", async (t, start) => {
  const { url, calls } = await backend(t)
  const route = (path, security) => ({ path, endpoints: { only: { url, security } }, routes: [{ to: 'only' }] })
  const app = await start({
    contentRouter: [route('/signed', { identity }), route('/hidden', { encryptTo: server.cert })]
  })
  const { body, headers } = multipart(envelope(echo(include('a'))), { a: 'secret' })
  await post(`${app.url}/signed`, body, headers)
  const [root] = /<e:Envelope[^]*<\/e:Envelope>/.exec(calls[0].text)
  t.same(verify(root.replace(include('a'), btoa('secret')), client), ['Body', 'Timestamp'])

  await post(`${app.url}/hidden`, body, headers)
  t.same(
    [calls[1].text.includes('secret'), parse(decrypt(calls[1].text, server).content).text('text')],
    [false, btoa('secret')]
  )
  const loose = multipart(envelope(add()), { a: 'secret' })
  t.same(
    [(await post(`${app.url}/hidden`, loose.body, loose.headers)).status, calls.length],
    [500, 2],
    'another is not sent'
  )
})

const forged = '<Ok>forged</Ok>'
const BAD_REPLIES = {
  'not signed': [() => [envelope(forged)], /no Security header/],
  'not signed, with 503': [() => [envelope(forged), 503], /no Security header/],
  'a fault that is not signed': [() => [fault11('Client', 'forged'), 500], /no Security header/],
  changed: [() => [signed(server, { body: '<Ok>real</Ok>' }).replace('real', 'forged')], /digest of the Body/],
  "a stranger's": [() => [signed(issue('server'), { body: forged })], /is not trusted/],
  expired: [() => [signed(server, { body: forged, security: timestamp({ expires: -1 }) })], /has expired/],
  'SHA-1': [() => [signed(server, { body: forged, hash: 'sha1' })], /allowLegacy/],
  "to another's key": [() => [encrypt(signed(server, { body: forged }), server)], /cannot be decrypted/],
  'our own request': [request => [request], /our own request/],
  "another request's": [
    () => [
      signed(server, {
        body: forged,
        security: `${timestamp()}<SignatureConfirmation xmlns="${wss.WSSE11}" Value="AAAA"/>`
      })
    ],
    /confirms the signature of another/
  ],
  'plain XML': [() => [forged], /no Security header/],
  malformed: [() => [envelope(forged).slice(0, -1)], /cannot be read/],
  text: [() => ['forged', 200, { 'content-type': 'text/plain' }], /not XML/],
  'an error page': [() => ['forged', 500, { 'content-type': 'text/html' }], /HTTP 500/]
}

scenario(t, 'a reply that fails its check reaches no caller and causes no failover', async (t, start) => {
  let write
  const main = await backend(t, (response, { text }) => answer(response, ...write(text)))
  const spare = await backend(t, response => answer(response, signed(server, { body: '<Ok>spare</Ok>' })))
  const security = { identity, trust: ca.cert }
  const router = (path, more) => ({
    path,
    cooldown: 0,
    endpoints: { main: { url: main.url, security }, spare: { url: spare.url, security } },
    routes: [{ to: 'main', backup: ['spare'], ...more }]
  })
  const app = await start({
    contentRouter: [router('/once'), router('/alone', { backup: undefined }), router('/again', { idempotent: true })]
  })
  for (const [name, [reply, cause]] of Object.entries(BAD_REPLIES)) {
    write = reply
    for (const path of ['once', 'alone']) {
      const logged = app.lines.length
      const returned = await call(`${app.url}/${path}`, add())
      t.same(
        [faultOf(returned).code, returned.text.includes('forged'), spare.calls.length],
        ['Receiver', false, 0],
        name
      )
      t.match(JSON.stringify(app.lines.slice(logged)), cause)
    }
  }
  write = BAD_REPLIES.changed[0]
  t.equal(parse((await call(`${app.url}/again`, add())).text).text('Ok'), 'spare', 'an idempotent route moves on')
  write = () => ['down', 503, { 'content-type': 'text/html' }]
  t.equal(parse((await call(`${app.url}/once`, add())).text).text('Ok'), 'spare', 'as does any after a plain 503')
  t.not(
    ...[main, spare].map(({ calls }) => parse(calls.at(-1).text).text('SignatureValue')),
    'each attempt is signed anew'
  )
})

t.test('call() rejects a reply that fails its check, and says that the call may have run', async t => {
  for (const [name, [reply, cause]] of Object.entries(BAD_REPLIES)) {
    const { call } = await connect(t, { identity, trust: ca.cert }, (response, { text }) =>
      answer(response, ...reply(text))
    )
    const { name: kind, mayHaveRun, message } = await failureOf(call(ADD))
    t.same([kind, mayHaveRun, cause.test(message) || message], ['EndpointError', true, true], name)
  }
})

t.test('an earlier request of ours is not taken for a reply', async t => {
  let earlier
  const { call } = await connect(t, { identity, trust: ca.cert }, (response, { text }) => {
    answer(response, earlier ?? signed(client))
    earlier = text
  })
  t.equal((await call(ADD)).args.a, '2', 'a backend may have the same key')
  t.match((await failureOf(call(ADD))).message, /our own request/)
})

t.test('a fault must be signed unless that is waived, and an empty reply need not be', async t => {
  let reply
  const { call } = await connect(t, { identity, certificates: server.cert, allowUnsigned: 'faults' }, response =>
    answer(response, ...reply)
  )
  const outcome = async (...given) => {
    reply = given
    return (await failureOf(call(ADD))).name
  }
  t.equal(await outcome(envelope(FAULT), 500), 'SoapFault')
  t.equal(await outcome(encrypt(signed(server, { body: FAULT }), client), 500), 'SoapFault', 'encrypted')
  t.equal(
    await outcome(signed(server, { body: FAULT }).replace('>no<', '>oh<'), 500),
    'EndpointError',
    'wrongly signed'
  )
  t.equal(await outcome(envelope(FAULT + forged)), 'EndpointError', 'with a result beside it')
  t.equal(await outcome(envelope(forged)), 'EndpointError', 'not a fault')
  reply = ['', 202]
  t.equal(await call(ADD), null)
})

t.test('require names what a reply must have signed, and without trust a reply is only decrypted', async t => {
  const bodyOnly = response => answer(response, signed(server, { security: '', ids: ['body'] }))
  t.match(
    (await failureOf((await connect(t, { trust: ca.cert }, bodyOnly)).call(ADD))).message,
    /Timestamp is not signed/
  )
  const lenient = await connect(t, { trust: ca.cert, require: ['Body'] }, bodyOnly)
  t.same([(await lenient.call(ADD)).args.a, parse(lenient.calls[0].text).all('Security').length], ['2', 0])
  const blind = await connect(t, { identity }, response => answer(response, encrypt(unsigned(), client)))
  t.equal((await blind.call(ADD)).args.a, '2')
})

t.test('options that would have no effect stop start-up', async t => {
  for (const [security, message, more] of [
    [{ sign: ['Body'] }, /security.sign: expected an identity/],
    [{ identity, require: ['Body'] }, /security.require: expected trust or certificates/],
    [{ identity, hash: 'sha1' }, /security.hash: expected allowLegacy: \['sha1'\]/],
    [{ encryptTo: server.cert, cipher: 'aes256-cbc' }, /security.cipher: expected allowLegacy: \['cbc'\]/],
    [{ encryptTo: ca.cert }, /security.encryptTo: expected a certificate with an RSA key/],
    [
      { usernameToken: { username: 'a', password: 'secret\0' } },
      /password: expected a string that XML can hold, got a string$/
    ],
    [{ usernameToken: 'a:secret' }, /usernameToken: expected an object, got a string$/],
    [{ identity }, /security: expected SOAP with it/, { soapVersion: 'none' }]
  ]) {
    t.throws(() => soapEndpoint({ url: 'http://127.0.0.1:1/', security, ...more }), message)
  }
})

t.test('a reply that is neither verified nor encrypted keeps its attachments', async t => {
  const { body, headers } = multipart(unsigned({ body: echo(include('a')) }), { a: 'bytes' })
  const usernameToken = { username: 'a', password: 'b' }
  const reply = await (await connect(t, { usernameToken }, response => answer(response, body, 200, headers))).call(ADD)
  t.same([reply.attachments.map(({ content }) => String(content)), reply.headers()], [['bytes'], []])
})
