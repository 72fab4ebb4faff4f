import iconv from 'iconv-lite'
import t from 'tap'
import { SoapFault, xml } from 'fastify-soap-kit'
import { read } from '../../helpers/messages.js'
import { envelope, include, multipart, wsa } from '../../helpers/soap.js'

const XSI = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'
const argsOf = body => read(envelope(body)).args

t.test('args holds strings, arrays, nulls and attributes', async t => {
  t.strictSame(
    argsOf(
      `<Op xmlns="urn:o" ${XSI} e:encodingStyle="x"><a xsi:type="t">1</a><a>2</a><a>3</a><n xsi:nil="true"/><m c="EUR">5</m><e/><o k="v"/><s><t> x </t></s></Op>`
    ),
    {
      a: ['1', '2', '3'],
      n: null,
      m: { $attributes: { c: 'EUR' }, $value: '5' },
      e: '',
      o: { $attributes: { k: 'v' } },
      s: { t: ' x ' }
    }
  )
  t.strictSame(argsOf('<Op> </Op>'), {})
  t.strictSame(argsOf('<Op>text</Op>'), { $value: 'text' })
  t.strictSame(argsOf('<Op>a<b>1</b>c</Op>'), { b: '1', $value: 'ac' })
  t.strictSame(argsOf('<Op><t>a\r\nb&#13;<![CDATA[<i>&amp;]]><!-- <x/> -->é</t></Op>'), { t: 'a\nb\r<i>&amp;é' })
})

t.test("names of Object's own members are only names", async t => {
  const args = argsOf(
    '<Op><__proto__><polluted>1</polluted></__proto__><constructor>a</constructor><constructor>b</constructor><x __proto__="1"/></Op>'
  )
  t.equal(
    JSON.stringify(args),
    '{"__proto__":{"polluted":"1"},"constructor":["a","b"],"x":{"$attributes":{"__proto__":"1"}}}'
  )
  t.equal(args.polluted, undefined)
})

t.test('references are resolved in both encodings', async t => {
  t.strictSame(argsOf('<Op><a href="#1"/><b href="#1"/></Op><ref id="1"><c href="#2"/></ref><ref id="2">x</ref>'), {
    a: { c: 'x' },
    b: { c: 'x' }
  })
  t.strictSame(argsOf('<Op xmlns:c="http://www.w3.org/2003/05/soap-encoding"><a c:id="1">x</a><b c:ref="1"/></Op>'), {
    a: 'x',
    b: 'x'
  })
  t.strictSame(
    argsOf('<Op><link href="#top"/></Op>'),
    { link: { $attributes: { href: '#top' } } },
    'in a literal message, a dangling one is data'
  )
  t.throws(
    () => argsOf('<Op e:encodingStyle="http://schemas.xmlsoap.org/soap/encoding/"><a href="#1"/></Op>'),
    /matches no element/
  )
  t.throws(() => argsOf('<Op><a href="#1"/></Op><r id="1">a</r><r id="1">b</r>'), /several elements/)
})

t.test('an xop:Include reads as it would without MTOM', async t => {
  const content = Buffer.from('\r\n--b\x00\xff\r\n', 'latin1')
  const { body, headers } = multipart(envelope(`<Op><file>${include('a%40b')}</file></Op>`), { 'a@b': content })
  const message = read(body, headers['content-type'])
  t.strictSame(message.args, { file: content.toString('base64') })
  t.match(message.attachments, [{ contentId: 'a@b', contentType: 'application/octet-stream' }])
  t.ok(message.attachments[0].content.equals(content))
  t.throws(() => argsOf(`<Op><file>${include('gone')}</file></Op>`), /no attachment "cid:gone"/)
})

t.test('header blocks are found by name', async t => {
  const message = read(
    envelope('<Op/>', {
      header: '<T xmlns="urn:a" e:mustUnderstand="1" e:actor="urn:me"><id>7</id></T><Bare>x</Bare><R/><R/>'
    })
  )
  t.match(message.header('{urn:a}T'), { text: '7', value: { id: '7' }, mustUnderstand: true, role: 'urn:me' })
  t.equal(message.header('{*}T').namespace, 'urn:a')
  t.equal(message.header('T'), undefined)
  t.equal(message.header('Bare').mustUnderstand, false)
  t.equal(message.headers('R').length, 2)
  t.throws(() => message.header('R'), /is repeated/)
  t.throws(() => message.header('p:T'), /expected a name/)
  t.throws(() => message.addHeader(xml`<a/>`), /only by an inspector/)
})

t.test("the charset is the mark's, then the parameter's, then the declaration's", async t => {
  const declared = charset => `<?xml version="1.0" encoding="${charset}"?><a>é</a>`
  t.equal(read(`\uFEFF${declared('shift_jis')}`, 'text/xml; charset=iso-8859-1').args.$value, 'é')
  t.equal(read(declared('utf-16'), 'text/xml; charset=utf-8').args.$value, 'é')
  t.equal(read(iconv.encode(declared('iso-8859-1'), 'latin1')).args.$value, 'é')
  for (const [bytes, charset] of [
    [[0xc3, 0x28], 'utf-8'],
    [[0x81], 'windows-1252'],
    [[0x82, 0x20], 'shift_jis'],
    [[0xe9], 'us-ascii']
  ]) {
    t.throws(
      () =>
        read(Buffer.from([...Buffer.from('<a>'), ...bytes, ...Buffer.from('</a>')]), `text/xml; charset=${charset}`),
      { subcode: 'InvalidEncoding' },
      charset
    )
  }
  t.throws(
    () => read(Buffer.from('\uFEFF<a>\uD800</a>', 'utf16le')),
    { subcode: 'InvalidEncoding' },
    'a lone surrogate'
  )
  t.throws(() => read(declared('utf-16')), /said to be in utf-16/)
  for (const charset of ['utf-7', 'base64', '__proto__', 'constructor']) {
    t.throws(() => read('<a/>', `text/xml; charset=${charset}`), { subcode: 'UnsupportedCharset' }, charset)
  }
})

t.test("a message stays right after its index's memory has gone to another", async t => {
  const [first, second] = ['a', 'b'].map(name => envelope(`<Op>${`<${name} k="${name}">1</${name}>`.repeat(500)}</Op>`))
  const message = read(first)
  const memory = message.index.tables.elements
  message.index.release()
  t.ok(Object.values(read(second).index.tables).includes(memory))
  t.strictSame([message.select('count(//a[@k = "a"])'), message.args.a.length], [500, 500])
})

t.test('70,000 records are read on the index, on the document and as args', async t => {
  const message = read(envelope(`<Op>${'<r><a>1</a><b>2</b></r>'.repeat(70_000)}</Op>`))
  t.equal(message.select('count(//r[a != //b] | //b)'), 140_000)
  t.equal(message.select('count(//a/following-sibling::b | //r/node()[1])'), 140_000)
  t.equal(message.args.r.length, 70_000)
})

t.test('a failed scan leaves no binding behind for the next', async t => {
  t.throws(() => read('<a xmlns:left="urn:x" xmlns="urn:y"><b>'), SoapFault)
  t.throws(() => read('<left:a/>'), /prefix "left" is not bound/)
  t.equal(read('<a/>').bodyElement.namespace, '')
})

t.test("WCF's XPath functions work on the index and on the document", async t => {
  for (const [version, role, next] of [
    ['1.1', 'actor', 'http://schemas.xmlsoap.org/soap/actor/next'],
    ['1.2', 'role', 'http://www.w3.org/2003/05/soap-envelope/role/next']
  ]) {
    const header =
      `<A e:mustUnderstand="1" e:${role}="${next}"/><B e:${role}="urn:other"/><C/>` +
      wsa('To', ' http://h/x ') +
      wsa('MessageID', 'id1') +
      wsa('RelatesTo', 'id0') +
      ['ReplyTo', 'From', 'FaultTo'].map(name => wsa(name, `<w:Address>urn:${name}</w:Address>`)).join('')
    const message = Object.assign(read(envelope('<Op><due>2001-01-02T12:00:00Z</due></Op>', { version, header })), {
      action: 'urn:act'
    })
    for (const condition of [
      'count(sm:header()/*) = 9',
      'sm:body()/Op',
      'sm:action() = "urn:act"',
      'sm:to() = "http://h/x"',
      'sm:messageId() = "id1"',
      'sm:relatesTo() = "id0"',
      'sm:replyTo()/wsa10:Address = "urn:ReplyTo"',
      'sm:from() = "urn:From"',
      'sm:faultTo() = "urn:FaultTo"',
      'sm:soap-uri() = namespace-uri(/*)',
      'sm:actor(//B) = "urn:other"',
      'sm:actor(//C) = ""',
      'name(sm:headers-with-actor("urn:other")) = "B"',
      'sm:is-mandatory(//A)',
      'not(sm:is-mandatory(//B))',
      'sm:is-actor-next(//A)',
      'not(sm:is-actor-next(//C))',
      'sm:is-actor-ultimate-receiver(//C)',
      'not(sm:is-actor-ultimate-receiver(//B))',
      'not(sm:is-actor-ultimate-receiver(//None))',
      'sm:date-time("0001-01-02T00:00:00Z") = 1',
      'sm:date-time(//due) - sm:date-time("2001-01-01") = sm:duration("1.12:00:00")',
      'sm:duration("PT6H") = 0.25',
      'sm:utc-now() > sm:date-time("2024-01-01")',
      'string(sm:date-time("soon")) = "NaN"'
    ]) {
      t.equal(message.select(`boolean(${condition})`), true, `${version}: ${condition}`)
    }
  }
})

t.test('a node-set compared with a boolean counts as one', async t => {
  const message = read('<a>x</a>')
  t.strictSame(
    ['true() >= /a', 'true() > /b', 'true() > /comment()', 'false() < /a'].map(source => message.select(source)),
    [true, true, true, true]
  )
})

t.test('a bad XPath names its problem', async t => {
  const message = read('<a/>')
  for (const [source, problem] of [
    ['//x:a', /prefix "x" is not bound/],
    ['nope()', /unknown function/],
    ['count(1)', /arguments/],
    ['a[', /expected an expression/],
    ['$v', /variables/],
    ['1 | a', /node-set/]
  ]) {
    t.throws(() => message.select(source), problem, source)
  }
})

t.test('xml escapes all but xml', async t => {
  t.equal(
    String(xml`<a b="${'"\'\n'}">${'<&>'}${[xml`<i/>`, 1, null, 2n]}${Buffer.from('hi')}${new Date(0)}</a>`),
    '<a b="&quot;&apos;&#10;">&lt;&amp;&gt;<i/>12aGk=1970-01-01T00:00:00.000Z</a>'
  )
  t.throws(() => xml`${'\0'}`, /cannot hold the character U\+0000/)
  t.throws(() => xml`${{}}`, /got object/)
  t.throws(() => xml('<a/>'), /template tag/)
  t.throws(() => xml(['<a/>']), /template tag/)
})
