import fc from 'fast-check'
import t from 'tap'
import { parseSimple } from '../../dist/lib/contract/schema/simple-values.js'
import { compileForIndex } from '../../dist/lib/message/xpath/evaluator.js'
import { parseXPath } from '../../dist/lib/message/xpath/parser.js'
import { mutate, NAMESPACES, seeded, XML_PIECES, xmlDocument, xpathExpression } from '../fuzz/generate.js'
import { indexAgreesWithXpath, scannerAgreesWithSaxes } from '../fuzz/oracles.js'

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

t.test('XPath on the index equals the xpath package on the document', async t => {
  let onIndex = 0
  forAll(10000, random => {
    const [text, expression] = [xmlDocument(random), xpathExpression(random)]
    if (!scannerAgreesWithSaxes(text)) return
    indexAgreesWithXpath(text, expression)
    onIndex += compileForIndex(parseXPath(expression, new Map(Object.entries(NAMESPACES)))) !== undefined
  })
  t.ok(onIndex > 6000, `${onIndex} ran on the index`)
})
