import { gzipSync } from 'node:zlib'
import { CALC, echo, envelope, multipart } from './soap.js'

const each = (count, write) => Array.from({ length: count }, (_, i) => write(i)).join('')
/** In content that a schema leaves open, only an encodingStyle makes an href a reference. */
const referring = values =>
  envelope(`<Echo xmlns="${CALC}"><text>x</text><more href="#0"/></Echo>${values}`).replace(
    '<e:Body>',
    '<e:Body e:encodingStyle="http://schemas.xmlsoap.org/soap/encoding/">'
  )

/** Each is past one limit: its name, the reason that it must get, its body and its headers. */
export const PAST_LIMITS = [
  ['size', /too large/, envelope(echo('x'.repeat(5_000_000)))],
  [
    'inflation',
    /too large/,
    Buffer.concat(Array(50).fill(gzipSync(Buffer.alloc(10_000_000, ' ')))),
    { 'content-encoding': 'gzip' }
  ],
  ['depth', /depth limit/, envelope('<a>'.repeat(300_000))],
  ['attributes', /attributes limit/, envelope(`<a${each(80_000, i => ` a${i}=""`)}/>`)],
  [
    'namespace declarations',
    /namespaces limit/,
    envelope(each(100, () => `<a${each(250, i => ` xmlns:p${i}="urn:${i}"`)}>`))
  ],
  [
    'a long namespace',
    /namespace is longer/,
    envelope(`<a xmlns="${'u'.repeat(400_000)}">${'<b/>'.repeat(30_000)}</a>`)
  ],
  [
    'parts',
    /parts limit/,
    ...Object.values(
      multipart(envelope(echo('x')), Object.fromEntries(Array.from({ length: 10_000 }, (_, i) => [i, ''])))
    )
  ],
  ['an href cycle', /cycle/, referring('<v id="0"><a href="#1"/></v><v id="1"><a href="#0"/></v>')],
  ['an href chain', /depth limit/, referring(`${each(20_000, i => `<v id="${i}" href="#${i + 1}"/>`)}<v id="20000"/>`)],
  [
    'href fan-out',
    /expand past/,
    referring(`${each(40, i => `<v id="${i}">${`<a href="#${i + 1}"/>`.repeat(10)}</v>`)}<v id="40">x</v>`)
  ],
  [
    'href fan-out on one large value',
    /expand past/,
    referring(`<v id="0">${'<a href="#1"/>'.repeat(30_000)}</v><v id="1">${'x'.repeat(500_000)}</v>`)
  ]
]

const padded = padding => envelope(`<Echo xmlns="${CALC}"><text>x</text>${padding}</Echo>`)

/** Each is within the limits, in a shape that would cost quadratic time if it were handled naively. */
export const WITHIN_LIMITS = [
  ['many elements', padded('<a/>'.repeat(250_000))],
  ['many names', padded(each(100_000, i => `<a${i}/>`))],
  ['many attributes', padded(`<a${each(250, i => ` a${i}=""`)}/>`.repeat(450))],
  ['many declarations', padded(each(30_000, i => `<p${i}:a xmlns:p${i}="u"/>`))],
  ['many comments', envelope(echo('<!---->x'.repeat(120_000)))],
  ['many references', envelope(echo('&#x41;'.repeat(170_000)))],
  ['many header blocks', envelope(echo('x'), { header: '<h e:mustUnderstand="0"/>'.repeat(40_000) })],
  ['much white space', padded(' '.repeat(1_000_000))],
  ['a long name', padded(`<${'a'.repeat(1_000_000)}/>`)],
  [
    'dangling hrefs below many attributes',
    padded(`<a${each(250, i => ` a${i}=""`)}>`.repeat(120) + '<b href="#x"/>'.repeat(50_000) + '</a>'.repeat(120))
  ]
]
