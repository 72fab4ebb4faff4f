import { DOMParser } from '@xmldom/xmldom'
import t from 'tap'
import xpath from 'xpath'
import { BareElement, compileNamespaceStep, packageLang } from '../../../dist/lib/platform/internals/xpath-package.js'
import { read } from '../../helpers/messages.js'

const TEXT = '<a xmlns:p="urn:p" xml:lang="en-GB"><!--1--><b id="x"/><!--2--><c/></a>'
const root = new DOMParser().parseFromString(TEXT, 'text/xml').documentElement

t.test("xpath's PathExpr.applyStep gives namespace nodes with ownerElement and baseNode", async t => {
  t.same(
    compileNamespaceStep('*')(root.lastChild).map(node => [node.ownerElement.nodeName, node.baseNode?.name]),
    [
      ['c', undefined],
      ['c', 'xmlns:p']
    ]
  )
})

const declaration = { name: 'xmlns:p', value: 'urn:p' }
const bare = new BareElement(new BareElement(null, [declaration], { name: 'xml:lang', value: 'en-GB' }), [], null)

t.test("xpath's namespace axis reads only an element's nodeType, parentNode and attributes", async t => {
  t.equal(compileNamespaceStep('p')(bare)[0].baseNode, declaration)
  t.strictSame(compileNamespaceStep('q')(bare), [])
})

t.test("xpath's FunctionResolver gives lang, which needs only a contextNode with getAttributeNodeNS", async t => {
  t.strictSame([packageLang(bare, 'EN'), packageLang(bare, 'fr')], [true, false])
})

t.test('the kit changes nothing in the package', async t => {
  const members = () =>
    Object.values(xpath).flatMap(value => [value, ...Object.values(value), ...Object.values(value.prototype ?? {})])
  const before = members()
  t.equal(read(TEXT).select('count(//comment() | id("x")[lang("en")]/namespace::p)'), 3)
  t.ok(members().every((member, i) => member === before[i]))
})
