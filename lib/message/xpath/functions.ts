import type { Call, Expression } from './ast.js'
import { mapped, type Run } from './closures.js'
import { asBoolean, asNodes, asNumber, asString, numberReader } from './evaluator.js'
import { compileId } from './ids.js'
import type { Node } from './node.js'
import { remembered, shared } from './reuse.js'
import { compileStringCall, scanned } from './string-functions.js'
import type { Tree } from './tree.js'
import { WCF_SCALARS } from './wcf-functions.js'

export const CONTEXT_NODE: Expression = { kind: 'path', from: 'context', steps: [] }

export const NAME_FUNCTIONS: Record<string, (tree: Tree, node: Node) => string> = {
  'local-name': (tree, node) => tree.localName(node),
  'namespace-uri': (tree, node) => tree.namespace(node),
  name: (tree, node) => tree.writtenName(node)
}

function compileLang(argument: Expression): Run<boolean> {
  const wanted = scanned(argument, 5, 1)
  return (tree, node, position, size) =>
    tree.scopes.hasLanguage(node < 0 ? tree.parent(node)! : node, wanted(tree, node, position, size))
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
