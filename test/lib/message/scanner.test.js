import { execFileSync } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import t from 'tap'
import { scan } from '../../../dist/lib/message/xml/scanner.js'

const SCANNER = fileURLToPath(new URL('../../../dist/lib/message/xml/scanner.js', import.meta.url))

/** Runs a function of `scan` in a process of its own, and returns its result. */
function apart(flags, work, preparation = '') {
  const program = `${preparation}
    Promise.resolve((${work})(require(process.argv[1]).scan)).then(result => console.log(JSON.stringify(result)))`
  return JSON.parse(execFileSync(process.execPath, [...flags, '-e', program, SCANNER], { stdio: 'pipe' }))
}

/** The scanner reads 16 bytes at a time, so each case is tried at every place in a block. Returns those that go wrong. */
function wrongAtSomeOffset(scan) {
  const outcome = xml => {
    try {
      const index = scan(Buffer.from(xml))
      return `${index.localName(1)}|${index.attribute(1, 'v') ?? ''}|${index.hasChildren(1) ? '' : index.leafText(1)}`
    } catch (error) {
      return error.message
    }
  }
  const cases = Array.from({ length: 50 }, (_, n) => 'x'.repeat(n)).flatMap(pad => {
    const at = (problem, column) => `Malformed XML: ${problem} at line 1, column ${column + pad.length}`
    const forbidden = 'a character that XML does not allow'
    const ampersand = '"&" that starts no predefined entity or valid character reference'
    return [
      [`<a${pad}é>${pad}]]</a${pad}é >`, `a${pad}é||${pad}]]`],
      [`<a v='${pad}"\t&lt;'>${pad}\r\n&apos;&#65;</a>`, `a|${pad}" <|${pad}\n'A`],
      [`<a>${pad}\uFFFD</a>`, `a||${pad}\uFFFD`],
      [`<a>${pad}]]></a>`, at('"]]>" outside a CDATA section', 4)],
      [`<a>${pad}\x0B</a>`, at(forbidden, 4)],
      [`<a>${pad}\uFFFE</a>`, at(forbidden, 4)],
      [`<a v="${pad}\uFFFF"/>`, at(forbidden, 7)],
      [`<a v="${pad}\0"/>`, at(forbidden, 7)],
      [`<a v="${pad}<"/>`, at('"<" in an attribute value', 7)],
      [`<a>${pad}&quot</a>`, at(ampersand, 4)],
      [`<a>${pad}&lt`, at(ampersand, 4)],
      [`<a>${pad}`, at('the document ends before its root element does', 4)],
      [`<a${pad}@/>`, at('an unexpected character in a tag', 3)],
      [`<${pad}a></${pad}b>`, at(`an end tag that does not match <${pad}a>`, 4)],
      [`<${pad}a></${pad}ab>`, at(`an end tag that does not match <${pad}a>`, 4)]
    ]
  })
  return cases.map(([xml, wanted]) => ({ xml, wanted, got: outcome(xml) })).filter(({ wanted, got }) => wanted !== got)
}

t.test('what is found does not depend on where it falls in a block', async t => {
  t.same(wrongAtSomeOffset(scan), [])
})

t.test('a processor without SIMD gets the same results', async t => {
  t.same(apart([], wrongAtSomeOffset, 'WebAssembly.validate = () => false;'), [])
})

t.test('a process without WebAssembly is told so', async t => {
  const work = scan => scan(Buffer.from('<a/>'))
  t.throws(() => apart([], work, 'delete globalThis.WebAssembly;'), /reads XML with WebAssembly, which is off/)
})

t.test('one document leaves nothing behind for the next', async t => {
  const read = xml => scan(Buffer.from(xml))
  t.throws(() => read('<a xmlns:p="urn:1"><p:b>'), /ends before its root/)
  t.throws(() => read('<p:b/>'), /"p" is not bound/)
  t.equal(read('<p:a xmlns:p="urn:1"/>').namespace(1), 'urn:1')
  t.equal(read('<p:a xmlns:q="urn:2" xmlns:p="urn:1"/>').namespace(1), 'urn:1')
  const first = read('<a>text</a>')
  t.throws(() => read('<a>text</a'), /does not match/)
  read('<b><c/></b>')
  t.same([first.localName(1), first.text(1)], ['a', 'text'])
})

t.test('a prefix that is declared again takes the new namespace', async t => {
  const uris = ['urn:a-long-namespace:1', 'urn:a-long-namespace:1', 'urn:a-long-namespace:2', 'urn:a-long-namespace:']
  const index = scan(Buffer.from(`<a>${uris.map(uri => `<p:b xmlns:p="${uri}"/>`).join('')}</a>`))
  t.same(
    index.children(1).map(child => index.namespace(child)),
    uris
  )
})

t.test("a large document's memory is given back, even while small ones keep coming", async t => {
  const held = apart(['--expose-gc'], async scan => {
    const before = process.memoryUsage().external
    scan(Buffer.from(`<a>${'<b/>'.repeat(1_000_000)}</a>`))
    for (let i = 0; i < 5; i++) {
      await new Promise(resolve => setTimeout(resolve, 10))
      scan(Buffer.from('<a/>'))
      globalThis.gc()
    }
    return process.memoryUsage().external - before
  })
  t.ok(held < 2 ** 21, `${held} bytes are held`)
})
