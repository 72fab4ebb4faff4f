import t from 'tap'
import { SoapFault, soapEndpoint, xml } from 'fastify-soap-kit'
import { scenario } from '../helpers/apps.js'
import { answer, backend, call } from '../helpers/http.js'
import { add, CALCULATOR_WSDL, CONTENT_TYPE, ENVELOPE, envelope, faultOf, parse, WSA } from '../helpers/soap.js'

const S11 = `{${ENVELOPE['1.1']}}`
const S12 = `{${ENVELOPE['1.2']}}`

/** Every code in a fault, resolved, in document order. */
function codesOf(reply) {
  return parse(reply.text)
    .all('*')
    .filter(({ localName, prefix }) => ['faultcode', 'Value'].includes(localName) || prefix === 'k')
    .map(element => {
      const [local, prefix] = element.textContent.split(':').reverse()
      return prefix === undefined ? local : `{${element.lookupNamespaceURI(prefix)}}${local}`
    })
}

const with11 = (code, rest = '<faultstring>no</faultstring>') =>
  envelope(`<e:Fault><faultcode xmlns:a="urn:a" xmlns:w="${WSA}">${code}</faultcode>${rest}</e:Fault>`)

const NESTED = envelope(
  '<e:Fault xmlns:a="urn:a" xmlns:b="urn:b"><e:Code><e:Value>e:Sender</e:Value><e:Subcode><e:Value>a:One</e:Value>' +
    '<e:Subcode><e:Value>b:Two</e:Value><e:Subcode><e:Value>a:Three</e:Value></e:Subcode></e:Subcode></e:Subcode></e:Code>' +
    '<e:Reason><e:Text xml:lang="de">nein</e:Text><e:Text xml:lang="fr">non</e:Text></e:Reason>' +
    '<e:Node>urn:node</e:Node><e:Role>urn:role</e:Role><e:Detail><a:Why>x</a:Why></e:Detail></e:Fault>',
  { version: '1.2' }
)

/** A backend that fails with `state.fault`, behind a handler that rethrows and behind routers of either version. */
async function gateway(t, start) {
  const state = {}
  const service = await backend(t, response =>
    answer(response, state.fault, 500, { 'content-type': CONTENT_TYPE[parse(state.fault).version] })
  )
  const endpoint = soapEndpoint(service.url)
  t.teardown(() => endpoint.close())
  const { url } = await start({
    soapService: { path: '/rethrow', wsdl: CALCULATOR_WSDL, operations: { Add: () => endpoint.call(xml`<Ping/>`) } },
    contentRouter: ['1.1', '1.2'].map(soapVersion => ({
      path: `/to${soapVersion}`,
      endpoints: { a: { url: service.url, soapVersion } },
      routes: [{ to: 'a' }]
    }))
  })
  return (fault, path, version) => {
    state.fault = fault
    return call(`${url}/${path}`, add(), { version })
  }
}

scenario(t, "a backend's faultcode is kept when it is rethrown or bridged", async (t, start) => {
  const send = await gateway(t, start)
  for (const [written, in11, in12] of [
    ['a:INVALID_SESSION', '{urn:a}INVALID_SESSION', [`${S12}Receiver`, '{urn:a}INVALID_SESSION']],
    ['a:Client.Auth', '{urn:a}Client.Auth', [`${S12}Sender`, '{urn:a}Client.Auth']],
    ['e:Client.Auth.Expired', `${S11}Client.Auth.Expired`, [`${S12}Sender`, '{urn:fastify-soap-kit}Auth.Expired']],
    ['e:Server', `${S11}Server`, [`${S12}Receiver`]],
    ['unbound:Client', `${S11}Client`, [`${S12}Sender`]],
    ['w:ActionNotSupported', `{${WSA}}ActionNotSupported`, [`${S12}Sender`, `{${WSA}}ActionNotSupported`]],
    ['DENIED', 'DENIED', [`${S12}Receiver`, '{urn:fastify-soap-kit}DENIED']],
    ['404', '404', [`${S12}Receiver`, '{urn:fastify-soap-kit}_404']],
    ['no &lt;such', '_no__such', [`${S12}Receiver`, '{urn:fastify-soap-kit}_no__such']]
  ]) {
    const fault = with11(written)
    t.strictSame(codesOf(await send(fault, 'rethrow', '1.1')), [in11], written)
    t.strictSame(codesOf(await send(fault, 'rethrow', '1.2')), in12, `${written} in SOAP 1.2`)
    t.strictSame(codesOf(await send(fault, 'to1.1', '1.2')), in12, `${written} bridged`)
  }
})

scenario(t, "a rethrown fault does not show the backend's address", async (t, start) => {
  const send = await gateway(t, start)
  const fault = with11('a:NO', '<faultstring>no</faultstring><faultactor>http://erp.internal/svc</faultactor>')
  for (const version of ['1.1', '1.2']) {
    const { text } = await send(fault, 'rethrow', version)
    t.strictSame([text.includes('NO<'), text.includes('erp.internal')], [true, false])
  }
})

scenario(t, 'nested subcodes, node, role and languages are kept', async (t, start) => {
  const send = await gateway(t, start)
  const whole = [`${S12}Sender`, '{urn:a}One', '{urn:b}Two', '{urn:a}Three']
  const textsOf = (reply, name) =>
    parse(reply.text)
      .all(name)
      .map(text => `${text.getAttribute('xml:lang')} ${text.textContent}`)

  const same = await send(NESTED, 'rethrow', '1.2')
  t.strictSame(
    [codesOf(same), textsOf(same, 'Text'), ...['Node', 'Role', 'Why'].map(parse(same.text).text)],
    [whole, ['de nein', 'fr non'], 'urn:node', 'urn:role', 'x']
  )
  for (const path of ['rethrow', 'to1.2']) {
    const old = await send(NESTED, path, '1.1')
    t.strictSame(
      [faultOf(old).code, faultOf(old).subcode, textsOf(old, 'faultstring'), parse(old.text).text('faultactor')],
      ['Sender', 'One', ['de nein'], 'urn:node']
    )
    const back = await send(old.text, 'to1.1', '1.2')
    t.strictSame(
      [codesOf(back), textsOf(back, 'Text'), parse(back.text).all('Detail')[0].childNodes.length],
      [whole, ['de nein'], 1],
      'a second gateway restores them'
    )
  }
})

scenario(t, 'an app sets the faultcode, also beside a typed detail', async (t, start) => {
  let options
  const { url } = await start({
    soapService: {
      path: '/',
      wsdl: CALCULATOR_WSDL,
      operations: {
        Divide() {
          throw new SoapFault({
            reason: 'no',
            detail: { DivideFault: { reason: 'b is 0' } },
            node: 'urn:n',
            ...options
          })
        }
      }
    }
  })
  for (const [given, in11, in12] of [
    [{ code: 'Sender', faultcode: '{urn:a}Zero' }, ['{urn:a}Zero'], [`${S12}Sender`, '{urn:a}Zero']],
    [{ faultcode: `${S11}Client` }, [`${S11}Client`], [`${S12}Sender`]],
    [
      { faultcode: '{urn:a}Old', subcodes: ['{urn:b}New', '{urn:b}Deep'] },
      ['{urn:a}Old', '{urn:b}Deep', '{urn:b}New'],
      [`${S12}Receiver`, '{urn:b}New', '{urn:b}Deep']
    ]
  ]) {
    options = given
    const [old, recent] = [
      await call(url, add(1, 0, 'Divide')),
      await call(url, add(1, 0, 'Divide'), { version: '1.2' })
    ]
    t.strictSame([codesOf(old), codesOf(recent)], [in11, in12])
    t.strictSame(['faultactor', 'reason'].map(parse(old.text).text), ['urn:n', 'b is 0'])
  }
})

t.test("the app can read all of a backend's fault", async t => {
  const faults = [with11('a:Gone'), NESTED]
  const service = await backend(t, response => answer(response, faults.shift(), 500))
  const endpoint = soapEndpoint(service.url)
  t.teardown(() => endpoint.close())
  const next = () => endpoint.call(xml`<Ping/>`).catch(error => error)
  t.equal((await next()).faultcode, '{urn:a}Gone')
  const { faultcode, subcode, subcodes, language, translations, node, role } = await next()
  t.strictSame(
    [faultcode, subcode, subcodes, language, translations, node, role],
    [undefined, '{urn:a}One', ['{urn:a}One', '{urn:b}Two', '{urn:a}Three'], 'de', { fr: 'non' }, 'urn:node', 'urn:role']
  )
})

t.test('a wrong option of a fault is named', async t => {
  for (const [options, problem] of [
    [{ faultcode: 'a:Prefixed' }, /SoapFault.faultcode: expected a name written \{namespace\}local/],
    [{ faultcode: '1<b/>' }, /SoapFault.faultcode/],
    [{}, /SoapFault.code/],
    [{ code: 'Sender', subcode: 'A', subcodes: ['B'] }, /SoapFault.subcodes\[0\]: expected the same name as subcode/],
    [{ code: 'Sender', language: '"' }, /SoapFault.language/]
  ]) {
    t.throws(() => new SoapFault({ reason: 'no', ...options }), problem)
  }
})
