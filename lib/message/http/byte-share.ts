// bodyLimit bounds one body. This bounds all that are in memory at once, in the whole process.
import type { SoapFault } from '../faults/fault.js'
import { refusal } from '../faults/refusals.js'

/** A body up to this size costs no more than its connection does, so it is not counted, and passes during a flood. */
export const SMALL_BODY = 65_536

let heldByAll = 0

export const noRoom = (): SoapFault =>
  refusal('Unavailable', 'The server has no memory free for this message now', {
    cause: 'other requests hold the bytes that limits.inFlightBytes allows'
  })

/** The bytes that one request holds. */
export class ByteShare {
  #held = 0
  #isEnded = false

  constructor(private readonly limit: () => number) {}

  /** A request that is alone always has room: its own limits bound it. */
  hasRoom(bytes: number): boolean {
    return heldByAll === this.#held || heldByAll + bytes <= this.limit()
  }

  /** A negative number gives bytes back. */
  add(bytes: number): void {
    if (this.#isEnded) return
    this.#held += bytes
    heldByAll += bytes
  }

  end(): void {
    this.add(-this.#held)
    this.#isEnded = true
  }
}

/** Counts one body while it grows. It stays counted until it is released or its request is over. */
export class Holding {
  #size = 0

  constructor(private readonly owner: { readonly byteShare: ByteShare }) {}

  /** Returns false if there is no room. */
  growTo(size: number): boolean {
    if (size <= SMALL_BODY || size <= this.#size) return true
    const share = this.owner.byteShare
    if (!share.hasRoom(size - this.#size)) return false
    share.add(size - this.#size)
    this.#size = size
    return true
  }

  release(): void {
    if (this.#size > 0) this.owner.byteShare.add(-this.#size)
    this.#size = 0
  }
}
