// Generators of XML and XPath. `random` is any source of numbers in [0, 1), so a seed repeats a case.

export function seeded(seed) {
  let state = seed >>> 0
  return () => {
    state = (state + 0x9e3779b9) >>> 0
    let mixed = Math.imul(state ^ (state >>> 16), 0x21f0aaad)
    mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97)
    return ((mixed ^ (mixed >>> 15)) >>> 0) / 2 ** 32
  }
}

export const pick = (random, choices) => choices[Math.floor(random() * choices.length)]
const times = (random, most, make) => Array.from({ length: Math.floor(random() * (most + 1)) }, make)

export const NAMESPACES = { p: 'urn:p', q: 'urn:q' }

const TEXTS = [
  '1',
  '2',
  ' 3 ',
  '2.5',
  '-1',
  '1e2',
  'x',
  'a b',
  '\n  ',
  'é€𝄞',
  '&amp;',
  '&#x31;',
  '&lt;b&gt;',
  '\r\n',
  '<![CDATA[<c>]]>',
  '<![CDATA[1]]>',
  '<![CDATA[]]>',
  '<!-- 7 -->',
  '<?pi 7?>',
  ']]',
  '>'
]
const VALUES = ['1', '2', 'x', '', ' a\tb\r\n', '&quot;&#10;', 'é', '>', "'"]

function element(random, depth, declarations = '') {
  const name = pick(random, ['a', 'b', 'c', 'p:a', 'q:a', 'p:b', 'r:b', 'Total', 'é'])
  const attributes = [...new Set(times(random, 2, () => pick(random, ['id', 'k', 'p:k', 'q:id', 'xml:lang'])))]
    .map(key => ` ${key}="${pick(random, VALUES)}"`)
    .join('')
  declarations ||=
    random() < 0.2 ? pick(random, [' xmlns="urn:p"', ' xmlns=""', ' xmlns:r="urn:q"', ' xmlns:q="urn:other"']) : ''
  const content =
    depth === 0
      ? pick(random, TEXTS)
      : times(random, 4, () => (random() < 0.6 ? element(random, depth - 1) : pick(random, TEXTS))).join('')
  return content === '' && random() < 0.5
    ? `<${name}${attributes}${declarations}/>`
    : `<${name}${attributes}${declarations}>${content}</${name}${pick(random, ['', '', ' '])}>`
}

export function xmlDocument(random) {
  const prolog = pick(random, [
    '',
    '',
    '<?xml version="1.0"?>',
    '<?xml version=\'1.0\' encoding="UTF-8" standalone="yes" ?>\n',
    '<!-- c -->'
  ])
  return (
    prolog +
    element(random, 3, ' xmlns:p="urn:p" xmlns:q="urn:q" xmlns:r="urn:p"') +
    pick(random, ['', '', '\n', '<?end?>'])
  )
}

function nodes(random, depth) {
  const test = () => pick(random, ['a', 'b', 'c', 'p:a', 'q:a', 'p:b', 'p:*', '*', '*', '*', 'Total'])
  const predicate = () =>
    `[${random() < 0.4 || depth === 0 ? pick(random, ['1', '2', 'last()', 'position() > 1', 'last() - 1']) : xpathExpression(random, depth - 1)}]`
  const step = () => {
    if (random() < 0.1) return pick(random, ['.', '..'])
    const rare = [
      'self::*',
      'parent::p:a',
      `descendant::${test()}`,
      'descendant::text()',
      'node()',
      `following-sibling::${test()}`,
      'ancestor::*',
      'comment()'
    ]
    return (
      (random() < 0.7 ? test() : pick(random, random() < 0.8 ? ['@id', '@k', '@p:k', '@*', 'text()'] : rare)) +
      (random() < 0.3 ? predicate() : '') +
      (random() < 0.05 ? predicate() : '')
    )
  }
  const roll = depth === 0 ? 1 : random()
  if (roll < 0.1) return `${nodes(random, depth - 1)} | ${nodes(random, depth - 1)}`
  if (roll < 0.2) return `(${nodes(random, depth - 1)})${predicate()}${random() < 0.5 ? `/${step()}` : ''}`
  return (
    pick(random, ['//', '//', '//', '/', '/*/', '', '', './/']) +
    step() +
    times(random, 1.5, () => pick(random, ['/', '/', '//']) + step()).join('')
  )
}

export function xpathExpression(random, depth = 2) {
  const any = () =>
    depth === 0 || random() < 0.4
      ? pick(random, ['1', '2', '2.5', '0', '"x"', "'1'", '""', '"a b"', 'true()', nodes(random, 0)])
      : xpathExpression(random, depth - 1)
  const set = () => nodes(random, Math.max(depth - 1, 0))
  return pick(random, [
    () => nodes(random, depth),
    () => nodes(random, depth),
    () => `${set()} ${pick(random, ['=', '!=', '<', '<=', '>', '>='])} ${any()}`,
    () => `(${any()}) ${pick(random, ['=', '!=', '<', '>=', 'and', 'or', '+', '-', '*', 'div', 'mod'])} (${any()})`,
    () => `${pick(random, ['count', 'sum', 'local-name', 'namespace-uri', 'name'])}(${set()})`,
    () =>
      `${pick(random, ['not', 'boolean', 'string', 'number', 'normalize-space', 'string-length', 'floor', 'ceiling', 'round', '-'])}(${any()})`,
    () =>
      `${pick(random, ['contains', 'starts-with', 'concat', 'substring-before', 'substring-after', 'substring'])}(${any()}, (${any()}))`,
    () => `${pick(random, ['string', 'number', 'normalize-space', 'local-name', 'name'])}()`,
    () =>
      `${set().replace(/\.$/, './*')}[${pick(random, ['.', '@id', 'a', '*', 'text()'])} = ${pick(random, ['1', '"x"', '"2"'])}]`
  ])()
}

/** Deletes, repeats, moves or inserts a few pieces. */
export function mutate(random, text, inserts) {
  for (let edits = 1 + Math.floor(random() * 3); edits > 0; edits--) {
    const at = Math.floor(random() * (text.length + 1))
    const length = Math.floor(random() ** 3 * 30) + 1
    const from = Math.floor(random() * text.length)
    const [head, tail] = [text.slice(0, at), text.slice(at)]
    text = pick(random, [
      () => head + tail.slice(length),
      () => head + pick(random, inserts) + tail,
      () => head + pick(random, inserts) + tail.slice(1),
      () => head + text.slice(from, from + length) + tail,
      () => (random() < 0.2 ? head : text)
    ])()
  }
  return text
}

export const XML_PIECES = [
  '<',
  '>',
  '/',
  '&',
  ';',
  '"',
  "'",
  '=',
  ':',
  ' ',
  '-',
  '--',
  '?',
  '!',
  ']]>',
  '<![CDATA[',
  '<!--',
  '-->',
  '<?',
  '?>',
  '<?xml ',
  '&#0;',
  '&#x10FFFF;',
  '&#xD800;',
  '&x;',
  '\0',
  '\x0B',
  '\uFFFE',
  '\u0085',
  '\u00D7',
  '\u0300',
  '1',
  'x',
  'xml',
  'xmlns',
  ' xmlns:p=""',
  ' xmlns:xml="urn:x"',
  ' r:k="1"',
  '<a>',
  '</a>',
  '<z:a/>',
  '<xmlns:a/>',
  '<xmlns/>',
  '\r'
]
