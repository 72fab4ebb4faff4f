import type { Call, Expression } from './ast.js'
import { combined, mapped, NeedsDocument, shared, type Run, type Value } from './closures.js'
import { asBoolean, asNodes, asNumber, asString } from './evaluator.js'
import type { Node, Tree } from './tree.js'
import { normalizeSpace, stringToNumber } from './values.js'
import { WCF_SCALARS } from './wcf-functions.js'

const CONTEXT_NODE: Expression = { kind: 'path', from: 'context', steps: [] }

export function compileCall({ name, args }: Call): Run {
  const [first = CONTEXT_NODE, second] = args
  const ofFirstNode = (read: (tree: Tree, node: Node) => string): Run =>
    mapped(asNodes(first), (nodes, tree) => (nodes.length === 0 ? '' : read(tree, nodes[0])))
  const ofStrings = (combine: (a: string, b: string) => Value): Run =>
    combined(asString(first), asString(second), combine)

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
    case 'sum':
      return shared(
        'sum',
        first,
        mapped(asNodes(first), (nodes, tree) =>
          nodes.reduce((sum, node) => sum + stringToNumber(tree.stringValue(node)), 0)
        )
      )
    case 'floor':
      return mapped(asNumber(first), Math.floor)
    case 'ceiling':
      return mapped(asNumber(first), Math.ceil)
    case 'round':
      return mapped(asNumber(first), Math.round)
    case 'local-name':
      return ofFirstNode((tree, node) => tree.localName(node))
    case 'namespace-uri':
      return ofFirstNode((tree, node) => tree.namespace(node))
    case 'name':
      return ofFirstNode((tree, node) => tree.writtenName(node))
    case 'normalize-space':
      return shared('normalized', first, mapped(asString(first), normalizeSpace))
    case 'string-length':
      return mapped(asString(first), text => text.length)
    case 'concat':
      return args.map(asString).reduce((a, b) => combined(a, b, (x, y) => x + y))
    case 'contains':
      return ofStrings((text, part) => text.includes(part))
    case 'starts-with':
      return ofStrings((text, part) => text.startsWith(part))
    case 'substring-before':
      return ofStrings((text, part) => text.slice(0, Math.max(0, text.indexOf(part))))
    case 'substring-after':
      return ofStrings((text, part) => (text.includes(part) ? text.slice(text.indexOf(part) + part.length) : ''))
  }
  if (!Object.hasOwn(WCF_SCALARS, name)) throw new NeedsDocument()
  return mapped(args.length === 0 ? () => '' : asString(first), (argument, tree) =>
    WCF_SCALARS[name](tree.facts, argument)
  )
}
