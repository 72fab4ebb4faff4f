// Each function throws if the kit and its reference disagree.
import assert from 'node:assert/strict'
import { SaxesParser } from 'saxes'
import xpath from 'xpath'
import { SoapFault } from 'fastify-soap-kit'
import { buildDom } from '../../dist/lib/message/xml/dom.js'
import { scan } from '../../dist/lib/message/xml/scanner.js'
import { contains } from '../../dist/lib/message/xpath/ast.js'
import { compileCondition } from '../../dist/lib/message/xpath/compile.js'
import { parseXPath } from '../../dist/lib/message/xpath/parser.js'
import { typeOf } from '../../dist/lib/message/xpath/signatures.js'
import { read } from '../helpers/messages.js'
import { NAMESPACES } from './generate.js'

const NAME_START = /^[^\u0300-\u036F\d.\u00B7\u203F\u2040-]/

function saxesEvents(text) {
  const events = []
  let depth = 0
  const addText = value => {
    if (depth === 0 || value === '') return
    if (typeof events.at(-1) === 'string') events.push(events.pop() + value)
    else events.push(value)
  }
  const parser = new SaxesParser({ xmlns: true, forceXMLVersion: true, defaultXMLVersion: '1.0' })
  parser.on('text', addText)
  parser.on('cdata', addText)
  parser.on('comment', value => events.push(['comment', value]))
  parser.on('processinginstruction', ({ target }) => events.push(['instruction', target]))
  parser.on('doctype', () => assert.fail('DTD'))
  parser.on('opentag', ({ uri, local, attributes }) => {
    const list = Object.values(attributes)
    // saxes does not check that the part after a colon starts as a name must.
    for (const name of [local, ...list.map(attribute => attribute.local)]) assert.match(name, NAME_START)
    depth++
    events.push(['open', uri, local, list.map(attribute => [attribute.uri, attribute.local, attribute.value])])
  })
  parser.on('closetag', () => {
    depth--
    events.push(['close'])
  })
  parser.write(text).close()
  return events
}

function domEvents(node) {
  return [...node.childNodes].flatMap(child => {
    if (child.nodeType === 3) return [child.data]
    if (child.nodeType !== 1) return [child.nodeType === 8 ? ['comment', child.data] : ['instruction', child.target]]
    // saxes trims namespace names, which Namespaces in XML does not.
    const uri = named => (named.namespaceURI ?? '').trim()
    return [
      ['open', uri(child), child.localName, [...child.attributes].map(each => [uri(each), each.localName, each.value])],
      ...domEvents(child),
      ['close']
    ]
  })
}

/** Returns whether the document is well-formed. */
export function scannerAgreesWithSaxes(input) {
  const bytes = Buffer.from(input)
  const text = bytes.toString()
  let index, expected
  try {
    index = scan(bytes)
  } catch (error) {
    if (!(error instanceof SoapFault)) throw error
  }
  try {
    // saxes lets "?" end an instruction's target, where XML wants white space or "?>".
    expected = index === undefined && /<\?[^\s?]+\?(?!>)/.test(text) ? undefined : saxesEvents(text)
  } catch {
    // Not well-formed.
  }
  // saxes takes a namespace of only white space for an empty one.
  if (/xmlns[^=<>]*=\s*(["'])(?:\s|&#10;)+\1/.test(text)) return index !== undefined
  assert.deepEqual(index && domEvents(buildDom(index).document), expected, JSON.stringify(text))
  return index !== undefined
}

/** The xpath package gets `true() < nodes` wrong, so it is no reference for that. */
const ordersBooleanAndNodes = part =>
  part.kind === 'binary' &&
  /[<>]/.test(part.operator) &&
  typeOf(part.left) === 'boolean' &&
  part.right.name === 'boolean'

export function indexAgreesWithXpath(text, expression) {
  if (contains(parseXPath(expression, new Map(Object.entries(NAMESPACES))), ordersBooleanAndNodes, true)) return
  const message = read(text)
  const label = `${expression} on ${JSON.stringify(text)}`
  const actual = message.select(expression, NAMESPACES)
  const result = xpath
    .parse(expression)
    .evaluate({ node: message.document(), namespaces: NAMESPACES, position: 1, size: 1 })
  assert.equal(compileCondition(expression, NAMESPACES)(message.tree), result.booleanValue(), label)
  if (!Array.isArray(actual)) {
    return assert.equal(
      actual,
      result instanceof xpath.XString ? result.str : result instanceof xpath.XNumber ? result.num : result.b,
      label
    )
  }
  const expected = result.toArray()
  assert.ok(actual.length === expected.length && actual.every((node, i) => node === expected[i]), label)
}
