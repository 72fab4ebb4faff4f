import { Attribute, Byte, NO_NAMESPACE_ID, NONE, Problem, Text, XMLNS_NAMESPACE_ID } from '../lib/message/xml/layout'
import { isRepeated } from './host'
import { byteAt, input, inputEnd, positionOf, refuse, skipSpace } from './input'
import { get, set, Table } from './memory'
import { nameEnd, noPrefix, readName, Word } from './names'
import { bind } from './namespaces'
import { skipValue, textFlags } from './text'

/** Up to this many attributes of an element are compared in pairs. */
const FEW = 8

export const attributes = changetype<Table>(memory.data(offsetof<Table>()))
/** The names of the attributes of the tag that is being read. */
const names = changetype<Table>(memory.data(offsetof<Table>()))

/** Reads what follows an element's name. Returns the address of the tag's ">". */
export function readAttributes(element: i32, at: usize, limit: i32): usize {
  names.count = 0
  while (true) {
    const next = skipSpace(at)
    const byte = byteAt(next)
    if (byte === Byte.Greater || (byte === Byte.Slash && byteAt(next + 1) === Byte.Greater)) {
      resolve(element)
      return byte === Byte.Greater ? next : next + 1
    }
    if (next >= inputEnd) refuse(Problem.UnclosedTag, next)
    if (next === at) refuse(Problem.StrayCharacter, next)
    if (names.count >= limit) refuse(Problem.TooManyAttributes, next)
    at = readAttribute(element, next)
  }
}

function readAttribute(element: i32, start: usize): usize {
  const name = readName(start)
  const equals = skipSpace(nameEnd)
  if (byteAt(equals) !== Byte.Equals) refuse(Problem.NoValue, start)
  const opening = skipSpace(equals + 1)
  const quote = byteAt(opening)
  if (quote !== Byte.Quote && quote !== Byte.Apostrophe) refuse(Problem.NoQuotes, opening)
  const value = opening + 1
  const end = skipValue(value, quote)

  store<Word>(names.add(1), name)
  const row = attributes.add(Attribute.Width)
  set(row, Attribute.Start, positionOf(start))
  set(row, Attribute.Name, (name.id << Text.Bits) | textFlags)
  set(row, Attribute.Owner, element)
  set(row, Attribute.Value, positionOf(value))
  set(row, Attribute.ValueEnd, positionOf(end))
  if (name.declares !== null) bind(element, name, start, value, end - value)
  return end + 1
}

function nameOf(index: i32): Word {
  return load<Word>(names.row(index, 1))
}

function rowOf(index: i32): usize {
  return attributes.row(attributes.count - names.count + index, Attribute.Width)
}

/** Runs at the end of the tag, because a declaration may follow the attribute that uses it. */
function resolve(element: i32): void {
  for (let i = 0; i < names.count; i++) {
    const name = nameOf(i)
    const row = rowOf(i)
    const start = input + get(row, Attribute.Start)
    const namespaceId =
      name.declares !== null ? XMLNS_NAMESPACE_ID : name.prefix === noPrefix ? NO_NAMESPACE_ID : name.prefix.binding
    if (namespaceId === NONE) refuse(Problem.UnboundPrefix, start, name.id)
    set(row, Attribute.Namespace, namespaceId)
    if (names.count > FEW ? isRepeated(element, namespaceId, name.id) : repeatsEarlier(i, namespaceId)) {
      refuse(Problem.RepeatedAttribute, start, name.id)
    }
  }
}

function repeatsEarlier(index: i32, namespaceId: i32): bool {
  for (let i = 0; i < index; i++) {
    if (nameOf(i).localName === nameOf(index).localName && get(rowOf(i), Attribute.Namespace) === namespaceId) {
      return true
    }
  }
  return false
}
