// Memory for indexes. Fresh memory for every large message costs more, in page faults and collection, than filling it
// does.

const SMALLEST = 4096
const LARGEST_KEPT = 262_144
/** In 32-bit cells, so 16 MiB. */
const KEPT_IN_ALL = 4_194_304

const spare = new Map<number, Int32Array[]>()
let kept = 0

/** At least `length` cells, which may hold anything. */
function takeRows(length: number): Int32Array {
  if (length > LARGEST_KEPT) return new Int32Array(length)
  const size = length <= SMALLEST ? SMALLEST : 1 << (32 - Math.clz32(length - 1))
  const rows = spare.get(size)?.pop()
  if (rows === undefined) return new Int32Array(size)
  kept -= size
  return rows
}

/** The giver must not touch the memory afterwards. */
export function giveRows(rows: Int32Array): void {
  if (rows.length < SMALLEST || rows.length > LARGEST_KEPT || kept + rows.length > KEPT_IN_ALL) return
  kept += rows.length
  if (spare.get(rows.length)?.push(rows) === undefined) spare.set(rows.length, [rows])
}

/** Cells of the scanner's memory, for an index to own. A few go in Buffer's pool. */
export function copyRows(memory: ArrayBufferLike, address: number, length: number): Int32Array {
  const pooled = length < 1024 ? Buffer.allocUnsafe(length * 4) : undefined
  const rows = pooled ? new Int32Array(pooled.buffer, pooled.byteOffset, length) : takeRows(length)
  rows.set(new Int32Array(memory, address, length))
  return rows
}
