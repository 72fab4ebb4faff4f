import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import soap from 'soap'
import t from 'tap'
import { soapEndpoint, SoapFault, xml } from 'fastify-soap-kit'
import { FRAMEWORKS } from '../helpers/apps.js'
import { answer, backend, post, requireLoopback } from '../helpers/http.js'
import * as messages from '../helpers/soap.js'
import { prepareWss4j } from './peers/wss4j/index.js'

const { add, calculator, CALCULATOR_WSDL, CONTENT_TYPE, echo, envelope, faultOf, parse, wsa } = messages
// Each step of WSS4J's starts a JVM.
t.setTimeout(300_000)

const folder = t.testdir()
const { wss4j, pem, identity } = await prepareWss4j(folder)
const SERVER = 'CN=server.example.test,O=Example Test,C=GB'
const CLIENT = 'CN=client.example.test,O=Example Test,C=GB'
const verified = async (...args) => JSON.parse(await wss4j('verify', ...args))

async function service(t, options, framework = 'fastify') {
  const Divide = () => Promise.reject(new SoapFault({ code: 'Sender', reason: 'Division by zero' }))
  const { url } = await FRAMEWORKS[framework](t, {
    wsSecurity: { trust: pem('ca.crt'), identity: identity('server'), ...options },
    soapService: { path: '/calc', wsdl: CALCULATOR_WSDL, operations: { ...calculator, Divide } }
  })
  return requireLoopback(`${url}/calc`)
}

t.test('WSS4J calls us, and accepts our replies', async t => {
  const url = await service(t, { certificates: pem('client.crt') })
  for (const variant of ['bst,parts=body+ts+token', 'issuer-serial,sha512', 'as=client-ec,pkipath']) {
    const { text } = await post(url, await wss4j('sign', envelope(echo('é\u2028&#13;')), variant))
    t.same(
      [parse(text).all('EchoResponse').length, await verified(text)],
      [1, { signer: SERVER, signed: ['body', 'ts'], encrypted: [] }],
      variant
    )
  }
  const header = wsa('Action', messages.actionOf('Divide')) + wsa('MessageID', 'urn:uuid:1')
  const request = await wss4j('sign', envelope(add(1, 0, 'Divide'), { version: '1.2', header }))
  const fault = await post(url, request, { 'content-type': CONTENT_TYPE['1.2'] })
  t.same(
    [faultOf(fault).reason, (await verified(fault.text)).signed],
    ['Division by zero', ['body', 'ts', 'action', 'relatesto']]
  )
  t.equal((await post(url, await wss4j('sign', envelope(add()), 'as=stranger'))).status, 401)
})

t.test('WSS4J encrypts to us, and decrypts our replies', async t => {
  const url = await service(t, { encryption: 'required', allowLegacy: ['cbc'] }, 'express 5')
  for (const [steps, variant] of [
    [['sign', 'encrypt'], 'aes256-gcm'],
    [['sign', 'encrypt'], 'aes128-cbc,thumbprint'],
    [['encrypt', 'sign'], 'aes128-gcm,bst']
  ]) {
    let request = envelope(add())
    for (const step of steps) request = await wss4j(step, request, step === 'encrypt' ? variant : '')
    const { text } = await post(url, request)
    const clear = await wss4j('decrypt', text, 'require=body+ts')
    t.same(
      [text.includes('AddResponse'), parse(clear).text('result')],
      [false, '5'],
      `${steps.join(', then ')}: ${variant}`
    )
  }
})

t.test('WSS4J accepts our requests, and we accept its replies', async t => {
  const signedReply = await wss4j('sign', envelope('<Ok>yes</Ok>'), 'as=server')
  const encryptedReply = await wss4j('encrypt', signedReply, 'aes256-gcm,to=client')
  const encryptTo = pem('server.crt')
  for (const [security, expected, options] of [
    [{}, {}, { charset: 'iso-8859-1' }],
    [{ keyReference: 'issuerSerial', hash: 'sha384' }, {}],
    [{ keyReference: 'subjectKeyIdentifier' }, {}, { soapVersion: '1.2' }],
    [
      { identity: identity('client-ec'), keyReference: 'thumbprint' },
      { signer: CLIENT.replace('client', 'client-ec') }
    ],
    [{ encryptTo }, { encrypted: ['body'] }],
    [{ encryptTo, cipher: 'aes256-cbc', allowLegacy: ['cbc'] }, { encrypted: ['body'] }]
  ]) {
    const { url, calls } = await backend(t, response =>
      answer(response, security.encryptTo ? encryptedReply : signedReply)
    )
    const endpoint = soapEndpoint({
      url,
      security: { identity: identity('client'), trust: pem('ca.crt'), ...security },
      ...options
    })
    t.teardown(() => endpoint.close())
    const reply = await endpoint.call(xml.raw(echo('é€')))
    t.same(
      [reply.select('string(//Ok)'), await verified(calls[0].bytes)],
      ['yes', { signer: CLIENT, signed: ['body', 'ts'], encrypted: [], ...expected }],
      Object.keys({ ...security, ...options }).join()
    )
  }
})

t.test('WSS4J checks our UsernameToken', async t => {
  const { url, calls } = await backend(t)
  for (const [password, digest] of [
    ['test', false],
    ['test', true],
    ['wrong', true]
  ]) {
    const endpoint = soapEndpoint({ url, security: { usernameToken: { username: 'alice', password, digest } } })
    await endpoint.call(xml.raw(add()))
    await endpoint.close()
    const checking = verified(calls.at(-1).text, 'require=')
    await (password === 'test' ? t.resolves(checking) : t.rejects(checking, /could not be authenticated/))
  }
})

t.test('zeep calls us, and accepts our replies', async t => {
  const zeep = async (...args) =>
    (
      await promisify(execFile)('/usr/bin/python3', [
        `${import.meta.dirname}/peers/signing-client.py`,
        CALCULATOR_WSDL,
        ...args
      ])
    ).stdout.trim()
  const url = await service(t)
  t.equal(await zeep(url, folder, 'token', 'server.crt'), '5')
  await t.rejects(zeep(url, folder, 'token', 'stranger.crt'), /SignatureVerificationFailed/, 'it does check the reply')
  t.equal(
    await zeep(await service(t, { require: ['Body'], allowLegacy: ['sha1'] }), folder, 'default', 'server.crt'),
    '5'
  )
})

t.test('node-soap calls us', async t => {
  const client = await soap.createClientAsync(CALCULATOR_WSDL, { endpoint: await service(t) })
  client.setSecurity(new soap.WSSecurityCert(pem('client.key'), pem('client.crt'), ''))
  t.equal(Number((await client.AddAsync({ a: 2, b: 3 }, { proxy: false }))[0].result), 5)
})
