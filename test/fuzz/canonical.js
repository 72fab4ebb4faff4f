// Holds canonicalisation to that of libxml2.
import assert from 'node:assert/strict'
import { XmlDocument } from 'libxml2-wasm'
import { SoapFault } from 'fastify-soap-kit'
import { canonicalForm, EXCLUSIVE } from '../../dist/lib/message/xml/canonical.js'
import { scan } from '../../dist/lib/message/xml/scanner.js'
import { mutate, pick, XML_PIECES, xmlDocument } from './generate.js'

const some = (random, choices, chance) => choices.filter(() => random() < chance)

// U+FF21 sorts before U+10400 by code point, and after it by UTF-16 unit.
const PREFIXES = ['a', 'b', 'B', 'é', 'Ａ', '𐐀']
const URIS = ['urn:1', 'urn:2', 'urn:10', 'http://example.org/a']
const NAMES = ['x', 'y', 'X', 'é', 'Ａ', '𐐀']
const VALUES = ['', 'v', '>', '&lt;&amp;&gt;', '&quot;&apos;', '&#9;&#10;&#13;', ' \t\r\n ', 'é\u2028\u0085𝄞']
const TEXTS = [
  ...VALUES,
  'a > b',
  '"\'',
  '\r',
  '<![CDATA[<&>\r\n]]>',
  '<!-- > -->',
  '<?p?>',
  '<?p \r\n?>',
  '<?p \t a  <&> ?>'
]

function element(random, depth) {
  const qualified = () => (random() < 0.5 ? '' : `${pick(random, PREFIXES)}:`) + pick(random, NAMES)
  const space = () => pick(random, ['', '', '', ' ', '\r\n'])
  const attribute = (name, value) => {
    const quote = pick(random, ['"', '"', "'"])
    return ` ${space()}${name}${space()}=${space()}${quote}${value}${quote}`
  }
  const names = new Set([...some(random, [1, 2, 3], 0.3).map(qualified), ...some(random, ['xml:lang', 'xml:k'], 0.15)])
  const attributes = [
    ...[...names].map(name => attribute(name, pick(random, VALUES))),
    ...some(random, PREFIXES, depth === 4 ? 1 : 0.1).map(prefix => attribute(`xmlns:${prefix}`, pick(random, URIS))),
    ...some(random, ['xmlns'], 0.3).map(name => attribute(name, pick(random, ['', ...URIS])))
  ]
  const shuffled = attributes.map(text => [random(), text]).sort(([a], [b]) => a - b)
  const name = qualified()
  const tag = name + shuffled.map(([, text]) => text).join('') + space()
  const content = some(random, [1, 2, 3, 4], 0.6)
    .map(() => (depth > 0 && random() < 0.55 ? element(random, depth - 1) : pick(random, TEXTS)))
    .join('')
  return content === '' && random() < 0.5 ? `<${tag}/>` : `<${tag}>${content}</${name}${space()}>`
}

/** libxml2 refuses a relative namespace, and does not escape one as the specification says. */
const isOrdinary = uri => /^(?:|urn:[\w:.-]+|http:\/\/[\w./]+\/?)$/.test(uri)

/** Compares one element of one document in each form. Returns whether the document could be compared. */
export function canonicalAgreesWithLibxml2(random) {
  const generated = random() < 0.7 ? element(random, 4) : xmlDocument(random)
  const bytes = Buffer.from(random() < 0.2 ? mutate(random, generated, XML_PIECES) : generated)
  let index
  try {
    index = scan(bytes)
  } catch (error) {
    if (error instanceof SoapFault) return false
    throw error
  }
  if (!index.tables.uris.every(isOrdinary) || index.prologStart > 0) return false

  const row = 1 + Math.floor(random() ** 2 * (index.after(1) - 1))
  const listed = some(random, ['', ...PREFIXES, 'p', 'r', 'unbound'], 0.3)
  const document = XmlDocument.fromBuffer(bytes)
  try {
    const theirs = document.get(`(//*)[${row}]`)
    for (const [method, options] of [
      ['inclusive', { mode: 0 }],
      [EXCLUSIVE, { mode: 1 }],
      [{ prefixes: new Set(listed) }, { mode: 1, inclusiveNamespacePrefixes: listed.map(each => each || '#default') }]
    ]) {
      const [actual, expected] = [canonicalForm(index, row, method).toString(), theirs.canonicalizeToString(options)]
      assert.equal(actual, expected, `element ${row}, ${JSON.stringify(options)}:\n${bytes}\n${actual}\n${expected}`)
    }
  } finally {
    document.dispose()
  }
  return true
}
