// Character data and attribute values, a block at a time. The bytes are known to be valid UTF-8.
import { Byte, Problem, Text } from '../lib/message/xml/layout'
import { before, between, beyondAscii, BLOCK, equal } from './block'
import { checkReference } from './host'
import { byteAt, inputEnd, isSpace, positionOf, refuse } from './input'

/** The first byte of U+FFFE and U+FFFF, and of many characters that are allowed. */
const LAST_ROWS = 0xef

// As little-endian loads see them.
const LT = 0x3b746c26
const GT = 0x3b746726
const AMP: u64 = 0x3b706d6126
const QUOT: u64 = 0x3b746f757126
const APOS: u64 = 0x3b736f706126
const CDATA_END = 0x3e5d5d

/** The `Text` flags of what was skipped last. */
export let textFlags = 0

/** Returns the address of the next "<". */
export function skipText(at: usize): usize {
  let flags = 0
  while (true) {
    const ends = equal(at, Byte.Less)
    const markup = equal(at, Byte.Ampersand) | equal(at, Byte.CloseBracket)
    const visible = between(at, Byte.Bang, 0x7f)
    const text = before(ends)
    if ((visible & text) !== 0) flags |= Text.Significant

    if (((markup | ~visible) & text) !== 0) {
      const returns = equal(at, Byte.Return)
      const unicode = beyondAscii(at)
      const allowed = visible | unicode | returns | equal(at, Byte.Space) | between(at, Byte.Tab, Byte.LineFeed)
      if ((returns & text) !== 0) flags |= Text.Encoded
      if ((unicode & text) !== 0) flags |= Text.Unicode | Text.Significant
      for (let suspects = (markup | ~allowed | equal(at, LAST_ROWS)) & text; suspects !== 0; suspects &= suspects - 1) {
        const suspect = at + ctz(suspects)
        if (byteAt(suspect) === Byte.Ampersand) {
          checkAmpersand(suspect)
          flags |= Text.Encoded
        } else {
          if (suspect >= inputEnd) refuse(Problem.UnclosedRoot, inputEnd)
          if ((load<i32>(suspect) & 0xffffff) === CDATA_END) refuse(Problem.StrayCdataEnd, suspect)
          checkCharacter(suspect)
        }
      }
    }

    if (ends !== 0) {
      textFlags = flags
      return at + ctz(ends)
    }
    at += BLOCK
  }
}

/** Returns the address of the closing quote. */
export function skipValue(start: usize, quote: i32): usize {
  textFlags = Text.Plain
  let at = start
  while (true) {
    const ends = equal(at, quote)
    const unusual = equal(at, Byte.Less) | equal(at, Byte.Ampersand) | equal(at, LAST_ROWS) | between(at, 0, 0x1f)
    for (let suspects = unusual & before(ends); suspects !== 0; suspects &= suspects - 1) {
      const suspect = at + ctz(suspects)
      const byte = byteAt(suspect)
      if (suspect >= inputEnd) refuse(Problem.UnclosedValue, start)
      if (byte === Byte.Less) refuse(Problem.LessInValue, suspect)
      if (byte === Byte.Ampersand) checkAmpersand(suspect)
      else checkCharacter(suspect)
      if (byte !== LAST_ROWS) textFlags = Text.Encoded
    }
    if (ends !== 0) return at + ctz(ends)
    at += BLOCK
  }
}

/** Escaped documents hold thousands of the predefined entities, so only other references go to the host. */
function checkAmpersand(at: usize): void {
  const four = load<i32>(at)
  if (four === LT || four === GT) return
  const six = load<u64>(at) & 0xffffffffffff
  if (six !== QUOT && six !== APOS && (six & 0xffffffffff) !== AMP) checkReference(positionOf(at))
}

function checkCharacter(at: usize): void {
  const byte = byteAt(at)
  if (byte < Byte.Space ? !isSpace(byte) : byte === LAST_ROWS && byteAt(at + 1) === 0xbf && byteAt(at + 2) >= 0xbe) {
    refuse(Problem.ForbiddenCharacter, at)
  }
}
