// Nothing is ever freed. The host drops the whole instance once it has grown large.
import { Problem } from '../lib/message/xml/layout'
import { BLOCK } from './block'
import { fail } from './host'

const PAGE_BITS = 16
let used = (__heap_base + 15) & ~15

/** Zeroed memory, after which a block may safely be read. */
export function allocate(size: u64): usize {
  const start = used
  const end = (u64(start) + size + 15) & ~15
  const missing = i32((end + BLOCK) >> PAGE_BITS) + 1 - memory.size()
  if (missing > 0 && memory.grow(missing) < 0) fail(Problem.TooLarge, 0, 0)
  used = end as usize
  return start
}

/** Rows of 32-bit cells, kept from one scan to the next. Each is static data, whose address is a constant. */
@unmanaged
export class Table {
  start: usize
  capacity: i32
  count: i32

  /** Returns the new row's address, which is good until the next is added. */
  add(width: i32): usize {
    if (this.count === this.capacity) this.grow(width)
    return this.row(this.count++, width)
  }

  row(index: i32, width: i32): usize {
    return this.start + usize(index) * usize(width * 4)
  }

  private grow(width: i32): void {
    const capacity = max(256, this.capacity * 2)
    const start = allocate(u64(capacity) * u64(width * 4))
    memory.copy(start, this.start, usize(this.count) * usize(width * 4))
    this.start = start
    this.capacity = capacity
  }
}

export function get(row: usize, column: i32): i32 {
  return load<i32>(row + usize(column * 4))
}

export function set(row: usize, column: i32, value: i32): void {
  store<i32>(row + usize(column * 4), value)
}
