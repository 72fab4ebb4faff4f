import { XML_NAMESPACE } from '../xml/qname.js'
import { DOCUMENT, NONE } from '../xml/xml-index.js'
import type { Call, Expression } from './ast.js'
import { combined, mapped, type Run } from './closures.js'
import { asBoolean, asNodes, asNumber, asString, numberReader } from './evaluator.js'
import { toNodeSet } from './node-sets.js'
import { attributeNode, type Node } from './node.js'
import { remembered, shared } from './reuse.js'
import { typeOf } from './signatures.js'
import { compileStringCall, scanned } from './string-functions.js'
import type { Tree } from './tree.js'
import { hashKey } from './value-list.js'
import { WCF_SCALARS } from './wcf-functions.js'
import { Meter, Passes } from './work.js'

export const CONTEXT_NODE: Expression = { kind: 'path', from: 'context', steps: [] }

export const NAME_FUNCTIONS: Record<string, (tree: Tree, node: Node) => string> = {
  'local-name': (tree, node) => tree.localName(node),
  'namespace-uri': (tree, node) => tree.namespace(node),
  name: (tree, node) => tree.writtenName(node)
}

/** With no DTD to declare ids, an id is the value of an attribute named `id`. */
const elementsById = (): Run<Map<string, Node>> =>
  shared('ids', { kind: 'path', from: 'root', steps: [] }, tree => {
    const { index, work } = tree
    const elements = new Map<string, Node>()
    work.spend(4 * work.rows)
    // Backwards, so that the first of a repeated id counts.
    for (let element = index.after(DOCUMENT) - 1; element > DOCUMENT; element--) {
      const row = index.findAttribute(element, 'id')
      if (row === NONE) continue
      work.spend(60)
      elements.set(hashKey(tree.stringValue(attributeNode(row))), element)
    }
    return elements
  })

function compileId(argument: Expression): Run<Node[]> {
  const lists =
    typeOf(argument) === 'nodes'
      ? mapped(asNodes(argument), (nodes, tree) => nodes.map(node => tree.stringValue(node)))
      : mapped(asString(argument), text => [text])
  const [reading, sorting] = [new Meter(), new Meter()]
  return combined(lists, elementsById(), (texts, elements, tree) => {
    const found: Node[] = []
    for (const text of texts) {
      reading.characters(tree.work, text.length, 1)
      tree.work.spend(50)
      for (const [id] of text.matchAll(/[^ \t\r\n]+/g)) {
        tree.work.spend(60)
        const element = elements.get(hashKey(id))
        if (element !== undefined) found.push(element)
      }
    }
    return toNodeSet(tree, found, sorting)
  })
}

function compileLang(argument: Expression): Run<boolean> {
  const meter = new Meter()
  const language: Run<string | undefined> = (tree, node) => {
    const { index, work } = tree
    for (let owner = node < 0 ? tree.parent(node)! : node; owner !== DOCUMENT; owner = index.parent(owner)) {
      meter.nodes(work, 1 + index.afterAttributes(owner) - index.firstAttribute(owner), 3, Passes.Ancestors)
      const row = index.findAttribute(owner, 'lang', XML_NAMESPACE)
      if (row !== NONE) return tree.stringValue(attributeNode(row))
    }
    return undefined
  }
  return combined(
    language,
    scanned(argument, 30, 3),
    (actual, wanted) =>
      actual?.slice(0, wanted.length).toLowerCase() === wanted.toLowerCase() && (actual[wanted.length] ?? '-') === '-'
  )
}

export function compileCall(call: Call): Run {
  const { name, args } = call
  const [first = CONTEXT_NODE] = args
  switch (name) {
    case 'position':
      return (_tree, _node, position) => position
    case 'last':
      return (_tree, _node, _position, size) => size
    case 'true':
      return () => true
    case 'false':
      return () => false
    case 'boolean':
      return asBoolean(first)
    case 'string':
      return asString(first)
    case 'number':
      return asNumber(first)
    case 'not':
      return mapped(asBoolean(first), value => !value)
    case 'count':
      return mapped(asNodes(first), nodes => nodes.length)
    case 'sum': {
      const toNumber = numberReader()
      return shared(
        'sum',
        first,
        mapped(asNodes(first), (nodes, tree) =>
          nodes.reduce((sum, node) => sum + toNumber(tree.stringValue(node), tree), 0)
        )
      )
    }
    case 'floor':
      return mapped(asNumber(first), Math.floor)
    case 'ceiling':
      return mapped(asNumber(first), Math.ceil)
    case 'round':
      return mapped(asNumber(first), Math.round)
    case 'id':
      return remembered(call, compileId(first))
    case 'lang':
      return compileLang(first)
  }
  if (Object.hasOwn(NAME_FUNCTIONS, name)) {
    const read = NAME_FUNCTIONS[name]
    return args.length === 0
      ? read
      : mapped(asNodes(first), (nodes, tree) => (nodes.length === 0 ? '' : read(tree, nodes[0])))
  }
  if (!Object.hasOwn(WCF_SCALARS, name)) return compileStringCall(call, first)!
  const argument = args.length === 0 ? () => '' : scanned(first, 150, 3)
  return remembered(
    call,
    mapped(argument, (text, tree) => WCF_SCALARS[name](tree.facts, text))
  )
}
