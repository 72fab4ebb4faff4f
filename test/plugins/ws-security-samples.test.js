// Messages that other stacks have signed.
import { readFileSync } from 'node:fs'
import t from 'tap'
import { scenario } from '../helpers/apps.js'
import { backend, answer, post } from '../helpers/http.js'
import { securedGateway } from '../helpers/secured-gateway.js'
import { CONTENT_TYPE, fixture, parse, WSA } from '../helpers/soap.js'
import { soapEndpoint, xml } from 'fastify-soap-kit'

t.setTimeout(300_000)

const read = path => readFileSync(fixture(`ws-security/${path}`), 'utf8')
const certificate = name => read(`certificates/${name}.crt`)
const samples = JSON.parse(read('messages/manifest.json')).map(entry => ({
  ...entry,
  text: read(`messages/${entry.file}`)
}))
const requests = samples.filter(({ signer }) => signer !== 'server')

function setClockTo({ created }) {
  Date.now = () => Date.parse(created ?? samples[0].created)
}

function fittingOptions({ keyReference, signedParts, signatureMethod, signer }) {
  const isOnlyNamed = /IssuerSerial|SubjectKeyIdentifier|Thumbprint/.test(keyReference)
  return {
    ...(isOnlyNamed ? { certificates: [certificate('server'), certificate(signer)] } : { trust: certificate('ca') }),
    require: signedParts.map(part => (part === 'To' ? `{${WSA}}To` : part)),
    allowLegacy: signatureMethod.endsWith('sha1') ? ['sha1'] : []
  }
}

scenario(t, 'each sample is accepted once, under fitting options', async (t, start) => {
  for (const sample of requests) {
    setClockTo(sample)
    const app = await start(
      { wsSecurity: fittingOptions(sample) },
      { own: ({ principal, soap }) => ({ principal, element: soap.bodyElement.localName, text: soap.text() }) }
    )
    const send = () => post(`${app.url}/own`, sample.text, { 'content-type': CONTENT_TYPE[sample.soap] })
    const [first, second] = [await send(), await send()]
    const { principal, element, text } = JSON.parse(first.text)
    t.same(
      [principal, element, parse(text).all('Security').length, second.status],
      [{ name: `${sample.signer}.example.test` }, sample.operation, 0, 401],
      sample.name
    )
    t.equal(app.lines.filter(({ msg }) => /is a replay/.test(msg)).length, 1)
  }
})

scenario(t, 'a sample is refused when it is changed, or when its signer is not trusted', async (t, start) => {
  const options = { require: ['Body'], allowLegacy: ['sha1'] }
  const [knowing, doubting] = await Promise.all([
    securedGateway(t, start, { wsSecurity: { ...options, certificates: ['client', 'client-ec'].map(certificate) } }),
    securedGateway(t, start, { wsSecurity: { ...options, certificates: certificate('stranger') } })
  ])
  for (const sample of requests.filter(({ signedParts }) => signedParts.includes('Body'))) {
    setClockTo(sample)
    const changed = sample.text.replace(/<\/[\w-]+:Body>/, ' $&')
    await knowing.refuses(`${sample.name}, changed`, changed, /digest of the Body does not match/)
    await doubting.refuses(
      `${sample.name}, not trusted`,
      sample.text,
      /not trusted|not in the message or in certificates/
    )
  }
})

t.test("WSS4J's signed reply is accepted by an endpoint", async t => {
  const sample = samples.find(({ signer }) => signer === 'server')
  setClockTo(sample)
  const { url } = await backend(t, response => answer(response, sample.text))
  const endpoint = soapEndpoint({ url, security: { trust: certificate('ca') } })
  t.teardown(() => endpoint.close())
  const reply = await endpoint.call(xml`<Add/>`)
  t.same([reply.bodyElement.localName, reply.headers()], ['AddResponse', []])
})
