// The document's bytes. Zeros follow them, and since XML allows no zero, every loop stops there by itself.
import { Byte, Problem } from '../lib/message/xml/layout'
import { BLOCK } from './block'
import { fail } from './host'
import { allocate } from './memory'

export let input: usize = 0
export let inputEnd: usize = 0
let capacity: u64 = 0

/** Returns the address to which the host must copy the document. */
export function prepare(length: u32): usize {
  const size = u64(length) + BLOCK
  if (size > capacity) {
    const larger = max(size, capacity * 2)
    input = allocate(larger)
    capacity = larger
  }
  inputEnd = input + length
  store<u64>(inputEnd, 0)
  return input
}

export function positionOf(at: usize): i32 {
  return i32(at - input)
}

export function byteAt(at: usize): i32 {
  return load<u8>(at)
}

export function refuse(problem: Problem, at: usize, nameId: i32 = 0): void {
  fail(problem, positionOf(at), nameId)
  unreachable()
}

export function isSpace(byte: i32): bool {
  return (
    byte <= Byte.Space && (byte === Byte.Space || byte === Byte.LineFeed || byte === Byte.Return || byte === Byte.Tab)
  )
}

export function skipSpace(at: usize): usize {
  while (isSpace(byteAt(at))) at++
  return at
}
