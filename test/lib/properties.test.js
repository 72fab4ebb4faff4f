import fc from 'fast-check'
import t from 'tap'
import { parseSimple } from '../../dist/lib/contract/schema/simple-values.js'
import { mutate, pick, seeded, XML_PIECES, xmlDocument, xpathExpression } from '../fuzz/generate.js'
import { indexAgreesWithXpath, scannerAgreesWithSaxes } from '../fuzz/oracles.js'

t.setTimeout(300_000)

const forAll = (numRuns, check) =>
  fc.assert(
    fc.property(fc.noBias(fc.noShrink(fc.nat())), seed => void check(seeded(seed))),
    { seed: 20, numRuns }
  )

t.test('the scanner reads generated XML as saxes does', async t => {
  let wellFormed = 0
  forAll(3000, random => {
    wellFormed += scannerAgreesWithSaxes(xmlDocument(random))
  })
  t.ok(wellFormed > 2000, `${wellFormed} were well-formed`)
})

t.test('the scanner judges mutated XML as saxes does', async t => {
  let wellFormed = 0
  forAll(20000, random => {
    wellFormed += scannerAgreesWithSaxes(mutate(random, xmlDocument(random), XML_PIECES))
  })
  t.ok(wellFormed > 1000 && wellFormed < 19000, `${wellFormed} were well-formed`)
})

t.test('a double is read as Number() reads it', async t => {
  const double = { kind: 'simple', builtin: 'double' }
  t.doesNotThrow(() =>
    fc.assert(
      fc.property(fc.stringMatching(/^\d{1,10}\.?\d{0,10}$/), text => parseSimple(double, text) === Number(text)),
      { seed: 20, numRuns: 20000 }
    )
  )
})

function compareXPath(runs, expressionFrom) {
  let compared = 0
  forAll(runs, random => {
    const [text, expression] = [xmlDocument(random), expressionFrom(random)]
    if (!scannerAgreesWithSaxes(text)) return
    indexAgreesWithXpath(text, expression)
    compared++
  })
  return compared
}

t.test('XPath on the index equals the xpath package on the document', async t => {
  t.ok(compareXPath(10000, xpathExpression) > 6000)
})

const AXES =
  `ancestor ancestor ancestor-or-self attribute child descendant descendant-or-self following following-sibling
  parent parent preceding preceding-sibling self`.split(/\s+/)
const TESTS = ['*', '*', 'node()', 'node()', 'a', 'p:*', 'text()', 'comment()', 'processing-instruction("pi")']

function relativePath(random, depth) {
  const step = () =>
    `${pick(random, AXES)}::${pick(random, TESTS)}${depth > 0 && random() < 0.3 ? `[${condition(random, depth - 1)}]` : ''}`
  return pick(random, ['', '', '../', '../../', 'ancestor::*/']) + step() + (random() < 0.4 ? `/${step()}` : '')
}

function condition(random, depth) {
  const path = () => relativePath(random, depth)
  const operator = () => pick(random, ['=', '=', '!=', '<', '>='])
  return pick(random, [
    () =>
      pick(random, [
        '1',
        '2',
        'last()',
        'position() > 1',
        'lang("X")',
        'lang(@k)',
        'count(namespace::*) > 4',
        'namespace::q = "urn:other"',
        'id(@k)',
        'id(../*/@k)',
        'id("1 x")/@k = 1'
      ]),
    path,
    () => `${path()} ${operator()} ${pick(random, ['1', '"x"', '.', '//@id', 'position()', path()])}`,
    () => `2 ${operator()} ${path()}`,
    () => `count(${path()} | ${path()}) > 2`,
    () => `${pick(random, ['contains', 'starts-with'])}(${path()}, substring(${path()}, 1.5, 2))`,
    () => `translate(${path()}, "1x1 ", "2y") ${operator()} "2"`,
    () => `${pick(random, ['name', 'local-name', 'normalize-space'])}(${path()}) = name(${path()})`
  ])()
}

t.test('so does every axis, from every kind of node, with what predicates remember of ancestors', async t => {
  const compared = compareXPath(2500, random => {
    const start = pick(random, ['//*', '//node()', '//@*', '(//text() | //@id)', '(//*)[3]'])
    return random() < 0.4 ? `${start}/${relativePath(random, 1)}` : `${start}[${condition(random, 1)}]`
  })
  t.ok(compared > 1500)
})
