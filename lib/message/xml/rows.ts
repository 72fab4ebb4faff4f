// Memory for indexes. Fresh memory for every large message costs more, in page faults and collection, than filling it
// does.

const SMALLEST = 4096
const LARGEST_KEPT = 262_144
/** In 32-bit cells, so 16 MiB. */
const KEPT_IN_ALL = 4_194_304

const spare = new Map<number, Int32Array[]>()
let kept = 0

/** At least `length` cells, which may hold anything. */
export function takeRows(length: number): Int32Array {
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

/** Room for the whole message, if it goes on as it began. `progress` is the share of it that has been read. */
export function grown(rows: Int32Array, progress: number): Int32Array {
  const larger = takeRows(Math.ceil(rows.length * Math.max(1.25, 1.05 / progress)))
  larger.set(rows)
  giveRows(rows)
  return larger
}

/** The first `length` cells, for an index to own. A few are copied into Buffer's pool; many stay where they are. */
export function settle(rows: Int32Array, length: number): Int32Array {
  if (length >= 1024) return rows
  const memory = Buffer.allocUnsafe(length * 4)
  const copy = new Int32Array(memory.buffer, memory.byteOffset, length)
  for (let i = 0; i < length; i++) copy[i] = rows[i]
  giveRows(rows)
  return copy
}
