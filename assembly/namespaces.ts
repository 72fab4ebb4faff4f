// Which namespace each prefix stands for at the scanner's position.
import { Problem } from '../lib/message/xml/layout'
import { isSame } from './block'
import { addNamespace } from './host'
import { positionOf, refuse } from './input'
import { get, set, Table } from './memory'
import { Word } from './names'
import { textFlags } from './text'

/** A binding that an open element has hidden, to restore as it closes. */
const enum Hidden {
  Element,
  Prefix,
  Binding,
  Width
}

const hidden = changetype<Table>(memory.data(offsetof<Table>()))
let maxNamespaces = 0
let scanNumber: u64 = 0

export function resetNamespaces(limit: i32): void {
  // A scan that failed has left its elements open.
  closeScope(0)
  maxNamespaces = limit
  scanNumber++
}

export function bind(element: i32, name: Word, at: usize, value: usize, length: usize): void {
  const prefix = changetype<Word>(name.declares)
  // Some stacks repeat their declarations on every record.
  if (prefix.lastScan !== scanNumber || prefix.lastLength !== length || !isSame(value, prefix.lastValue, length)) {
    prefix.lastBinding = addNamespace(name.id, positionOf(at), positionOf(value), positionOf(value + length), textFlags)
    prefix.lastScan = scanNumber
    prefix.lastValue = value
    prefix.lastLength = length
  }
  if (hidden.count >= maxNamespaces) refuse(Problem.TooManyNamespaces, at)
  const row = hidden.add(Hidden.Width)
  set(row, Hidden.Element, element)
  set(row, Hidden.Prefix, changetype<i32>(prefix))
  set(row, Hidden.Binding, prefix.binding)
  prefix.binding = prefix.lastBinding
}

/** Undoes the declarations of an element and of any still open inside it. */
export function closeScope(element: i32): void {
  for (; hidden.count > 0; hidden.count--) {
    const row = hidden.row(hidden.count - 1, Hidden.Width)
    if (get(row, Hidden.Element) < element) return
    changetype<Word>(get(row, Hidden.Prefix)).binding = get(row, Hidden.Binding)
  }
}
