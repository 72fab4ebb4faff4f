// The client's side of the codec.
import t from 'tap'
import { codecFor } from '../../../dist/lib/contract/schema/codec.js'
import { loadWsdl } from '../../../dist/lib/contract/wsdl/load.js'
import { Message } from '../../../dist/lib/message/soap/message.js'
import { definitions, schema } from '../../helpers/contracts.js'
import { envelope, fault11, fixture, parse } from '../../helpers/soap.js'
import { complex, element, extending, optional, putWsdl, sequence, sketch, XSD } from '../../helpers/values.js'

function open(wsdl, name) {
  const { documents, operations } = loadWsdl(wsdl)
  return [codecFor(documents), operations.find(operation => operation.name === name)]
}
const reply = markup => Message.of(markup, '1.1')
const ENCODING = 'http://schemas.xmlsoap.org/soap/encoding/'
const NAMESPACES = `xmlns:t="urn:t" xmlns:xs="${XSD}" xmlns:xsi="${XSD}-instance" xmlns:enc="${ENCODING}"`

const body = '<soap:body use="encoded" namespace="urn:t"/>'
const header = '<soap:header message="t:Header" part="token" use="encoded" namespace="urn:t"/>'
const AXIS = definitions(
  `<types>${schema('urn:t', complex('Failure', sequence(element('code', 'xs:int'))) + complex('Denied', extending('own:Failure', '')), `xmlns:enc="${ENCODING}"`).replace('"qualified"', '"unqualified"')}</types>
  <message name="In"><part name="n" type="xs:int"/><part name="all" type="enc:Array" xmlns:enc="${ENCODING}"/></message>
  <message name="Out"><part name="getReturn" type="xs:long"/><part name="all" type="enc:Array" xmlns:enc="${ENCODING}"/></message>
  <message name="Header"><part name="token" type="xs:int"/></message>
  <message name="Failure"><part name="fault" type="t:Failure"/></message><message name="Denied"><part name="fault" type="t:Denied"/></message>
  <portType name="P"><operation name="get"><input message="t:In"/><output message="t:Out"/><fault name="Failure" message="t:Failure"/><fault name="Denied" message="t:Denied"/></operation></portType>
  <binding name="B" type="t:P"><soap:binding style="rpc"/><operation name="get"><input>${body}${header}</input><output>${body}${header}</output></operation></binding>`
)

t.test('a wrong, unknown or missing argument is a TypeError with its path', async t => {
  const [codec, place] = open(fixture('shop/shop.wsdl'), 'Place')
  for (const [args, message] of [
    [undefined, 'args.id: is required'],
    [{ id: null }, 'args.id: is required'],
    ['text', 'args: expected an object, got a string'],
    [{ id: 0.5 }, 'args.id: expected xs:long, got 0.5'],
    [{ id: [1] }, 'args.id: expected xs:long, got an array'],
    [{ id: 1, sku: ['A1', 'B2'], count: [1, 256] }, 'args.count[1]: expected xs:unsignedByte, got 256'],
    [{ id: 1, sku: ['A1'] }, 'args.count: is required'],
    [{ id: 1, party: { name: 'a', nmae: 'b' } }, 'args.party.nmae: is not in the schema of party, which has name'],
    [{ id: 1, party: { name: '\0' } }, 'args.party.name: XML cannot hold the character U+0000'],
    [{ id: 1, price: { $value: 1, unit: 'x' } }, 'args.price.unit: is not in the schema of price, which has $value'],
    [{ id: 1, $attributes: { rush: 'very' } }, 'args.$attributes.rush: expected xs:boolean, got other text'],
    [{ id: 1, $attributes: { slow: true } }, 'args.$attributes.slow: is not in the schema of Place, which has rush'],
    [
      { id: 1, pickup: 1, street: 'a', floor: 1 },
      'args.pickup: has no place in the schema: it occurs too often, or beside another branch of a choice'
    ]
  ]) {
    t.throws(() => codec.writeArgs(place, args), {
      name: 'TypeError',
      message: new RegExp(`^Place: ${message.replace(/[$[\]+]/g, '\\$&')}$`)
    })
  }
})

t.test('rpc/encoded arguments and headers state their types', async t => {
  const [codec, get] = open(AXIS, 'get')
  const read = markup =>
    sketch(parse(`<x xmlns:s="urn:s">${markup}</x>`).document.documentElement).replaceAll(ENCODING, 'enc')
  t.equal(
    read(codec.writeArgs(get, { n: null, all: [1, 'a'] })),
    'get[s:encodingStyle=enc](:n[xsi:nil=true]():all[enc:arrayType={xs:anyType}[2]](:item[xsi:type={xs:int}](1):item[xsi:type={xs:string}](a)))'
  )
  t.equal(read(codec.writeRequestHeaders(get, { token: 7 })), 'token[s:encodingStyle=enc][xsi:type={xs:int}](7)')
  t.throws(
    () => codec.writeRequestHeaders(get, { tokn: 7 }),
    /get: headerParts\.tokn: is not in the schema of Header, which has token/
  )
  t.strictSame(codec.readHeaders(get.output, reply(envelope('', { header: '<token xmlns="urn:t">8</token>' }))), {
    token: 8
  })
})

t.test('an rpc result is read whatever its server calls it', async t => {
  const [codec, get] = open(AXIS, 'get')
  const read = (content, after = '') => codec.readResult(get, reply(`<t:any ${NAMESPACES}>${content}</t:any>${after}`))
  t.strictSame(read('<getReturn>1</getReturn><all enc:arrayType="xs:int[1]"><i>2</i></all>'), {
    getReturn: 1n,
    all: [2]
  })
  t.strictSame(read('<return href="#r"/><all/>', '<multiRef id="r">1</multiRef>'), { getReturn: 1n, all: [] })
  t.strictSame(read('<r:result xmlns:r="http://www.w3.org/2003/05/soap-rpc">out</r:result><out>1</out>'), {
    getReturn: 1n
  })
  t.throws(() => read('<return>x</return>'), { subcode: 'InvalidValue' })
})

t.test('a reply with another element, or none, is not a result', async t => {
  const [codec, place] = open(fixture('shop/shop.wsdl'), 'Place')
  t.throws(() => codec.readResult(place, reply('<Other/>')), /Expected the element "Placed", got "Other"/)
  t.throws(() => codec.readResult(place, reply('')), /got an empty Body/)
})

t.test('a detail is read with the keys that write it', async t => {
  const detailOf = ([codec, operation], markup) =>
    codec.readDetail(operation, reply(fault11('Client', 'no', `<detail ${NAMESPACES}>${markup}</detail>`)))
  const [shop, axis] = [open(fixture('shop/shop.wsdl'), 'Place'), open(AXIS, 'get')]
  const written = ([codec, operation], detail) => codec.writeDetail(operation, detail, '').markup
  for (const [contract, detail] of [
    [shop, { Refusal: { code: 1, why: 'x' }, host: 'a' }],
    [axis, { Denied: { code: 1 } }],
    [axis, { Failure: { code: 2 } }]
  ]) {
    t.strictSame(detailOf(contract, written(contract, detail)), detail)
  }
  t.strictSame(detailOf(axis, '<com.example.Denied xsi:type="t:Denied"><code>3</code></com.example.Denied>'), {
    Denied: { code: 3 }
  })
  t.equal(detailOf(shop, '<Refusal xmlns="urn:shop"><code>x</code></Refusal>'), undefined)
  t.equal(detailOf(shop, '<Subcode xmlns="urn:fastify-soap-kit">a</Subcode>'), undefined)
})

t.test('a sink gets the content of base64 elements, and nothing else', async t => {
  const [codec, put] = open(
    putWsdl(
      sequence(
        element('file', 'mime:base64Binary', 'maxOccurs="2" xmlns:mime="http://www.w3.org/2005/05/xmlmime"') +
          optional('hex', 'xs:hexBinary') +
          '<xs:any namespace="##other"/>'
      ) + '<xs:attribute name="key" type="xs:base64Binary"/>'
    ),
    'Put'
  )
  const taken = []
  const sink = (bytes, type) => `<i>${taken.push([String(bytes), type])}</i>`
  const png = {
    $value: Buffer.from('png'),
    $attributes: { '{http://www.w3.org/2005/05/xmlmime}contentType': 'image/png' }
  }
  const markup = codec.writeArgs(
    put,
    {
      $attributes: { key: Buffer.from('k') },
      file: [png, 'YWJj'],
      hex: Buffer.from('h'),
      '{urn:x}more': Buffer.from('m')
    },
    sink
  )
  t.strictSame(taken, [
    ['png', 'image/png'],
    ['abc', undefined],
    ['m', undefined]
  ])
  t.match(
    sketch(parse(markup).document),
    /^Put\[key=aw==\]\(file\[.*\]\(i\(1\)\)file\(i\(2\)\)hex\(68\)x:more\(x:i\(3\)\)\)$/
  )
})
