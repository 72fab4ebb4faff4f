// The XML scanner's hot half, in AssemblyScript: it checks the root element and writes the rows of its index.
// .ci/assembly.js compiles it to WebAssembly, and lib/message/xml/scanner.ts runs it.
import { Byte, DOCUMENT, Element, NONE, Problem, Text } from '../lib/message/xml/layout'
import { attributes, readAttributes } from './attributes'
import { skipSpecial } from './host'
import { byteAt, input, inputEnd, positionOf, refuse, skipSpace } from './input'
import { get, set, Table } from './memory'
import { nameEnd, readName, Word } from './names'
import { closeScope, resetNamespaces } from './namespaces'
import { skipText, textFlags } from './text'

export { prepare } from './input'

const elements = changetype<Table>(memory.data(offsetof<Table>()))
const openNames = changetype<Table>(memory.data(offsetof<Table>()))

/** Returns the position after the root element. */
export function scanRoot(position: i32, maxDepth: i32, maxAttributes: i32, maxNamespaces: i32): i32 {
  resetNamespaces(maxNamespaces)
  elements.count = attributes.count = openNames.count = 0
  elements.add(Element.Width)
  let open = DOCUMENT
  let at = input + position

  // A tag, then the text after it.
  while (true) {
    if (at + 1 >= inputEnd) refuse(Problem.UnclosedRoot, inputEnd)
    const second = byteAt(at + 1)
    if (second === Byte.Slash) {
      const end = skipEndTag(at)
      open = close(open, at)
      at = end
    } else if (second === Byte.Bang || second === Byte.Question) {
      at = input + skipSpecial(positionOf(at))
      addFlags(open, Text.Encoded | Text.Significant)
    } else {
      if (openNames.count >= maxDepth) refuse(Problem.TooDeep, at)
      at = readStartTag(at, open, maxAttributes)
      open = elements.count - 1
      if (byteAt(at - 2) === Byte.Slash) open = close(open, at)
    }

    if (open === DOCUMENT) break
    if (byteAt(at) !== Byte.Less) {
      at = skipText(at)
      addFlags(open, textFlags)
    }
  }

  // One row more, so that the last element's attributes end where "the next element's" begin.
  set(elements.add(Element.Width), Element.FirstAttribute, attributes.count)
  return positionOf(at)
}

/** Opens an element, and returns the address after its tag. */
function readStartTag(at: usize, parent: i32, maxAttributes: i32): usize {
  const name = readName(at + 1)
  const element = elements.count
  const row = elements.add(Element.Width)
  set(row, Element.Start, positionOf(at))
  set(row, Element.Name, name.id << Text.Bits)
  set(row, Element.Parent, parent)
  set(row, Element.FirstAttribute, attributes.count)
  let end = nameEnd
  if (byteAt(end) !== Byte.Greater) end = readAttributes(element, end, maxAttributes)
  if (name.prefix.binding === NONE) refuse(Problem.UnboundPrefix, at, name.id)
  set(row, Element.Namespace, name.prefix.binding)
  set(row, Element.Content, positionOf(end + 1))
  store<Word>(openNames.add(1), name)
  return end + 1
}

function skipEndTag(at: usize): usize {
  const name = load<Word>(openNames.row(openNames.count - 1, 1))
  if (!name.isAt(at + 2)) refuse(Problem.WrongEndTag, at, name.id)
  const end = skipSpace(at + 2 + name.length)
  if (byteAt(end) !== Byte.Greater) refuse(Problem.WrongEndTag, at, name.id)
  return end + 1
}

/** Returns the element's parent. */
function close(element: i32, at: usize): i32 {
  const row = elements.row(element, Element.Width)
  set(row, Element.Close, positionOf(at))
  set(row, Element.After, elements.count)
  closeScope(element)
  openNames.count--
  return get(row, Element.Parent)
}

function addFlags(element: i32, flags: i32): void {
  const row = elements.row(element, Element.Width)
  set(row, Element.Name, get(row, Element.Name) | flags)
}

export function elementsStart(): usize {
  return elements.start
}

export function elementRows(): i32 {
  return elements.count
}

export function attributesStart(): usize {
  return attributes.start
}

export function attributeRows(): i32 {
  return attributes.count
}
