// Parsers differ on text that markup splits, as in `acme<!-- -->x`: some give a backend only the first piece.
import { Element } from '../../message/xml/layout.js'
import type { Node } from '../../message/xpath/node.js'
import type { Tree } from '../../message/xpath/tree.js'

const isOnePiece = (written: string): boolean =>
  !written.includes('<') || (written.startsWith('<![CDATA[') && written.indexOf(']]>') === written.length - 3)

/** Whether an element's content, or the text that a text node is part of, is more than one run or CDATA section. */
export function isSplit(tree: Tree, node: Node): boolean {
  const { index, work } = tree
  const written = (start: number, end: number): string => index.bytes.toString('latin1', start, end).trim()
  if (node >= 0) {
    return (
      index.hasChildren(node) ||
      !isOnePiece(written(index.cell(node, Element.Content), index.cell(node, Element.Close)))
    )
  }
  if (tree.leafKind(node) !== 'text') return false

  const parent = tree.parent(node)!
  const gaps = index.gaps(parent)
  // A comparison can ask about each of very many text nodes in one element.
  work.spend(index.cell(parent, Element.Close) - index.cell(parent, Element.Content) + 20 * gaps.length)
  const pieces: string[] = []
  for (let i = 0; i < gaps.length; i += 2) pieces.push(written(gaps[i], gaps[i + 1]))
  const [piece = '', second] = pieces.filter(each => each !== '')
  // The white space in `<Id> <x/>acme</Id>` would say that there is no tenant, where a backend may find one.
  return second !== undefined || !isOnePiece(piece) || (piece !== '' && tree.stringValue(node).trim() === '')
}
