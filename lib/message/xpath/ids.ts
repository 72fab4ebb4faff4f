import { Attribute, DOCUMENT, NONE } from '../xml/layout.js'
import type { Expression } from './ast.js'
import { mapped, type Run } from './closures.js'
import { asNodes } from './evaluator.js'
import { toNodeSet } from './node-sets.js'
import { attributeNode, type Node } from './node.js'
import { typeOf } from './signatures.js'
import { scanned } from './string-functions.js'
import type { Tree } from './tree.js'
import { ValueList } from './value-list.js'
import { Meter } from './work.js'

interface Ids {
  values: ValueList
  /** The element that has each value. */
  owners: Node[]
}

function readIds(tree: Tree): Ids {
  const { index, work } = tree
  const [values, owners]: [string[], Node[]] = [[], []]
  work.spend(2 * work.rows)
  for (let element = 1, end = index.after(DOCUMENT); element < end; element++) {
    const row = index.findAttribute(element, 'id')
    if (row === NONE) continue
    values.push(tree.stringValue(attributeNode(row)))
    owners.push(index.attributeCell(row, Attribute.Owner))
  }
  return { values: new ValueList(values), owners }
}

function idsOf(tree: Tree): Ids {
  let ids = tree.results.get('ids') as Ids | undefined
  if (ids === undefined) tree.results.set('ids', (ids = tree.work.once(() => readIds(tree))))
  return ids
}

/** With no DTD to say which attributes are IDs, they are those named `id`. The first element that has one counts. */
export function compileId(argument: Expression): Run<Node[]> {
  const [reading, sorting] = [new Meter(), new Meter()]
  const lists =
    typeOf(argument) === 'nodes'
      ? mapped(asNodes(argument), (nodes, tree) => nodes.map(node => tree.stringValue(node)))
      : mapped(scanned(argument, 0, 1), text => [text])
  return mapped(lists, (texts, tree) => {
    const { work } = tree
    const { values, owners } = idsOf(tree)
    const found: Node[] = []
    for (const text of texts) {
      reading.characters(work, text.length, 1)
      for (const token = /[^ \t\r\n]+/g; ;) {
        work.spend(12)
        const id = token.exec(text)?.[0]
        if (id === undefined) break
        const at = values.indexOf(id, work)
        if (at >= 0) found.push(owners[at])
      }
    }
    return toNodeSet(tree, found, sorting)
  })
}
