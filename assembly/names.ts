import { Byte, NO_NAMESPACE_ID, NONE, XML_NAMESPACE_ID } from '../lib/message/xml/layout'
import { ALL, between, beyondAscii, BLOCK, equal, isSame } from './block'
import { addName, randomBits } from './host'
import { byteAt, positionOf } from './input'
import { allocate } from './memory'

/** A name, a prefix or a local name. Each is made once, and its bytes follow it in memory. */
@unmanaged
export class Word {
  length: usize
  sameHash: Word | null

  // As a name:
  /** `NONE` until it has been one. */
  id: i32
  prefix: Word
  localName: Word
  /** For `xmlns` and `xmlns:*`, the prefix that the attribute binds. */
  declares: Word | null

  // As a prefix:
  /** The id of its namespace at the scanner's position, or `NONE`. */
  binding: i32
  /** Its latest declaration: in which scan, the value as written, and that namespace's id. */
  lastScan: u64
  lastValue: usize
  lastLength: usize
  lastBinding: i32

  isAt(at: usize): bool {
    return isSame(at, changetype<usize>(this) + offsetof<Word>(), this.length)
  }
}

const BUCKET_BITS = 14
const buckets = allocate(sizeof<usize>() << BUCKET_BITS)
// Unknown to callers, so that they cannot prepare names that collide.
const MULTIPLIER = (u64(randomBits()) << 32) | u64(randomBits()) | 1

const XMLNS = memory.data<u8>([0x78, 0x6d, 0x6c, 0x6e, 0x73])
const xmlns = intern(XMLNS, 5)
export const noPrefix = intern(XMLNS, 0)
noPrefix.binding = NO_NAMESPACE_ID
intern(XMLNS, 3).binding = XML_NAMESPACE_ID

function bucketOf(at: usize, length: usize): usize {
  let hash = MULTIPLIER
  for (; length >= 4; length -= 4, at += 4) hash = rotl((hash ^ load<u32>(at)) * MULTIPLIER, 32)
  hash = (hash ^ (load<u32>(at) & ((1 << (u32(length) * 8)) - 1))) * MULTIPLIER
  return buckets + usize(hash >> (64 - BUCKET_BITS)) * sizeof<usize>()
}

function intern(at: usize, length: usize): Word {
  const bucket = bucketOf(at, length)
  let word = load<Word | null>(bucket)
  while (word !== null) {
    if (word.length === length && word.isAt(at)) return word
    word = word.sameHash
  }
  return addWord(bucket, at, length)
}

function addWord(bucket: usize, at: usize, length: usize): Word {
  const address = allocate(offsetof<Word>() + length)
  memory.copy(address + offsetof<Word>(), at, length)
  const word = changetype<Word>(address)
  word.length = length
  word.sameHash = load<Word | null>(bucket)
  word.id = word.binding = NONE
  store<Word>(bucket, word)
  return word
}

/** The bytes of `-.0-9:A-Z_a-z`, and all beyond ASCII. The host checks a name in full when it is first seen. */
function nameBytes(at: usize): i32 {
  const letters = between(at, 0x41, 0x5a) | between(at, 0x61, 0x7a) | equal(at, 0x5f) | beyondAscii(at)
  return letters | (between(at, Byte.Dash, Byte.Colon) & ~equal(at, Byte.Slash))
}

/** The address after the name that was read last. The scan can go on from it before the name's look-up has ended. */
export let nameEnd: usize = 0

export function readName(start: usize): Word {
  let end = start
  let mask: i32
  while ((mask = nameBytes(end)) === ALL) end += BLOCK
  nameEnd = end += ctz(~mask)
  const name = intern(start, end - start)
  if (name.id === NONE) define(name, start, end)
  return name
}

function define(name: Word, start: usize, end: usize): void {
  const id = addName(positionOf(start), positionOf(end))
  let colon = start
  while (colon < end && byteAt(colon) !== Byte.Colon) colon++
  name.prefix = colon < end ? intern(start, colon - start) : noPrefix
  name.localName = colon < end ? intern(colon + 1, end - colon - 1) : name
  name.declares = name === xmlns ? noPrefix : name.prefix === xmlns ? name.localName : null
  name.id = id
}
