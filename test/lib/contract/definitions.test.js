import t from 'tap'
import { loadWsdl } from '../../../dist/lib/contract/wsdl/load.js'
import { binding, definitions, folderWith, messages, portType, service, wsdlWith } from '../../helpers/contracts.js'
import { CALCULATOR_WSDL } from '../../helpers/soap.js'

const POLICY =
  'xmlns:p="http://schemas.xmlsoap.org/ws/2004/09/policy" xmlns:u="http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-utility-1.0.xsd"'
const using = namespace => `<UsingAddressing xmlns="${namespace}"/>`
const WSAW = using('http://www.w3.org/2006/05/addressing/wsdl')

t.test('a contract is read once, whichever plugin asks', async t => {
  const path = folderWith(t, { 'a.wsdl': wsdlWith('') })('a.wsdl')
  const first = loadWsdl(path, { schemas: false })
  t.equal(loadWsdl({ file: path }).operations, first.operations)
  t.equal(loadWsdl(path).documents, first.documents)
})

t.test('ports and header parts are read', async t => {
  const { ports, operations } = loadWsdl(CALCULATOR_WSDL)
  t.strictSame(
    ports.map(({ version, address, operations }) => `${version} ${new URL(address).pathname} ${operations.length}`),
    ['1.1 /calculator 4', '1.2 /calculator12 4', '1.1 /calculator 4']
  )
  const [{ input, output }] = operations
  t.strictSame([input.headers.map(({ part }) => part.element.localName), output.headers], [['TenantID'], []])
  const addresses = ['net.tcp://localhost/a', 'REPLACE_WITH_ACTUAL_URL', 'localhost:80/a']
  t.strictSame(
    loadWsdl(wsdlWith('', { addresses })).ports.map(port => port.isHttp),
    [false, true, true]
  )
})

t.test('a binding uses addressing if it says so, itself or by a policy', async t => {
  const policy = (id, content) =>
    `<p:Policy ${POLICY} u:Id="${id}"><p:ExactlyOne><p:All>${content}</p:All></p:ExactlyOne></p:Policy>`
  const refer = id => `<p:PolicyReference ${POLICY} URI="#${id}"/>`
  const jaxws =
    '<Policy xmlns="http://www.w3.org/ns/ws-policy"><Addressing xmlns="http://www.w3.org/2007/05/addressing/metadata"/></Policy>'
  for (const [policies, inBinding, expected] of [
    ['', '', null],
    ['', WSAW, '1.0'],
    ['', jaxws, '1.0'],
    [policy('a', WSAW), refer('a'), '1.0'],
    [policy('a', WSAW), refer('b'), null],
    [
      policy('a', refer('b')) + policy('b', using('http://schemas.xmlsoap.org/ws/2004/08/addressing/policy')),
      refer('a'),
      '2004/08'
    ],
    [policy('a', refer('a')), refer('a'), null]
  ]) {
    const wsdl = loadWsdl(
      definitions(policies + messages(['Put']) + portType(['Put']) + binding(['Put'], inBinding) + service())
    )
    t.strictSame([wsdl.operations[0].addressing, wsdl.ports[0].addressing], [expected, expected])
  }
  t.equal(loadWsdl(wsdlWith('').replace('</port>', `${WSAW}$&`)).ports[0].addressing, '1.0')
})

t.test("a binding's operations give its SOAP version, as Mono declares it wrongly", async t => {
  const mono = wsdlWith('').replace(
    /<soap:(?:operation|body)/g,
    '$& xmlns:soap="http://schemas.xmlsoap.org/wsdl/soap12/"'
  )
  t.match(loadWsdl(mono).operations[0], { version: '1.2', soapAction: 'urn:t/Put' })
})
