// Questions about the 16 bytes at an address. Each answer is a mask, whose lowest bit stands for the first byte.
// The module is also built without SIMD, for processors that lack it.

export const BLOCK: usize = 16
export const ALL = 0xffff

// V8 builds a constant vector with three instructions wherever it is needed. Loading one takes a single one.
const REPEATED = memory.data(256 * 16, 16)
for (let byte = 0; byte < 256; byte++) memory.fill(REPEATED + byte * 16, byte as u8, 16)

export function equal(at: usize, byte: i32): i32 {
  if (ASC_FEATURE_SIMD) return i8x16.bitmask(i8x16.eq(v128.load(at), v128.load(REPEATED + byte * 16)))
  return between(at, byte, byte)
}

/** Both bounds are ASCII, and are included. */
export function between(at: usize, low: i32, high: i32): i32 {
  if (ASC_FEATURE_SIMD) {
    const shifted = i8x16.add(v128.load(at), v128.load(REPEATED + (127 - high) * 16))
    return i8x16.bitmask(i8x16.gt_s(shifted, v128.load(REPEATED + (126 - high + low) * 16)))
  }
  let mask = 0
  for (let i = 0; i < 16; i++) mask |= i32(u32(i32(load<u8>(at + i)) - low) <= u32(high - low)) << i
  return mask
}

export function beyondAscii(at: usize): i32 {
  if (ASC_FEATURE_SIMD) return i8x16.bitmask(v128.load(at))
  return between(at, 0x80, 0xff)
}

export function alike(at: usize, other: usize): i32 {
  if (ASC_FEATURE_SIMD) return i8x16.bitmask(i8x16.eq(v128.load(at), v128.load(other)))
  let mask = 0
  for (let i = 0; i < 16; i++) mask |= i32(load<u8>(at + i) === load<u8>(other + i)) << i
  return mask
}

/** The bytes before the first that a mask has, or all if it has none. */
export function before(mask: i32): i32 {
  return (mask - 1) & ~mask & ALL
}

/** It may look at a block's worth of bytes past the end of either run. */
export function isSame(at: usize, other: usize, length: usize): bool {
  for (; length > BLOCK; length -= BLOCK, at += BLOCK, other += BLOCK) if (alike(at, other) !== ALL) return false
  return usize(ctz(~alike(at, other))) >= length
}
