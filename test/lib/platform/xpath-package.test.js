import { DOMParser } from '@xmldom/xmldom'
import t from 'tap'
import xpath from 'xpath'
import { compilePackageFunction, compilePackageStep } from '../../../dist/lib/platform/internals/xpath-package.js'
import { read } from '../../helpers/messages.js'

const TEXT = '<a xmlns:p="urn:p" xml:lang="en-GB"><!--1--><b id="x"/><!--2--><c/></a>'
const root = new DOMParser().parseFromString(TEXT, 'text/xml').documentElement

function visits(source, from, goOn = () => true) {
  const seen = []
  compilePackageStep(source)(from, (node, isMatch) => seen.push({ node, isMatch }) && goOn(isMatch))
  return seen
}
const summary = seen => seen.map(({ node, isMatch }) => `${node.nodeValue ?? node.nodeName}${isMatch ? '!' : ''}`)

t.test("xpath's PathExpr.applyStep shows each node on an axis to nodeTest.matches", async t => {
  t.same(summary(visits('child::comment()', root)), ['1!', 'b', '2!', 'c'])
  t.same(summary(visits('preceding-sibling::comment()', root.lastChild)), ['2!', 'b', '1!'])
  t.same(summary(visits('preceding::comment()', root.lastChild)), ['1!', 'b', '2!'])
  t.same(summary(visits('child::comment()', root, isMatch => !isMatch)), ['1!'])
})

t.test("xpath's namespace nodes have isXPathNamespace, ownerElement and baseNode", async t => {
  t.same(
    visits('namespace::*', root.lastChild).map(({ node }) => [
      node.isXPathNamespace,
      node.ownerElement.nodeName,
      node.baseNode?.name
    ]),
    [
      [true, 'c', undefined],
      [true, 'c', 'xmlns:p']
    ]
  )
})

t.test("xpath's FunctionResolver gives id and lang, which need only a contextNode", async t => {
  const ids = compilePackageFunction('id')(root, 'x none').toUnsortedArray()
  t.same(
    ids.map(node => node.nodeName),
    ['b']
  )
  t.same(
    ['EN', 'fr'].map(name => compilePackageFunction('lang')(root.lastChild, name).booleanValue()),
    [true, false]
  )
})

t.test('the kit changes nothing in the package', async t => {
  const members = () =>
    Object.values(xpath).flatMap(value => [value, ...Object.values(value), ...Object.values(value.prototype ?? {})])
  const before = members()
  t.equal(read(TEXT).select('count(//comment() | id("x")[lang("en")]/namespace::p)'), 3)
  t.ok(members().every((member, i) => member === before[i]))
})
