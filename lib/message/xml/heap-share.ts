// A DOM document, or a message of very many names, takes up to 200 times its size in heap. Running out of heap would
// end the process and every request with it, so all requests draw on one budget for these.
import { getHeapStatistics } from 'node:v8'
import { refusal } from '../faults/refusals.js'
import { lazy } from '../../platform/lazy.js'

/** V8's own figure includes the young generation, which in Node 24 is nearly half of a small heap. */
function heapLimit(): number {
  const flags = [process.env.NODE_OPTIONS, ...process.execArgv].join(' ')
  const megabytes = Number([...flags.matchAll(/--max[-_]old[-_]space[-_]size=(\d+)/g)].at(-1)?.[1]) || Infinity
  return Math.min(getHeapStatistics().heap_size_limit, megabytes * 2 ** 20)
}

const budget = lazy(() => 0.4 * heapLimit())
let heldByAll = 0

/** What one request holds of the budget. */
export class HeapShare {
  #held = 0
  #isEnded = false
  readonly #releases: Array<() => void> = []

  /** `problem` says what is wrong with a message that would not fit even alone. */
  requireRoom(bytes: number, problem: string): void {
    if (this.#held + bytes > budget()) throw refusal('LimitExceeded', problem)
    if (heldByAll + bytes > budget()) {
      throw refusal('Unavailable', 'The server has no memory free for this message now', {
        cause: 'other requests hold the heap budget'
      })
    }
  }

  /** Counts bytes until the request is over, when `release` must let go of them. After that, it does nothing. */
  hold(bytes: number, release: () => void): void {
    if (this.#isEnded) return
    this.#held += bytes
    heldByAll += bytes
    this.#releases.push(release)
  }

  end(): this {
    this.#isEnded = true
    heldByAll -= this.#held
    this.#held = 0
    for (const release of this.#releases.splice(0)) release()
    return this
  }
}

/** For a message that belongs to no request: it must fit, but has no end at which to stop counting it. */
export const UNCOUNTED = new HeapShare().end()
