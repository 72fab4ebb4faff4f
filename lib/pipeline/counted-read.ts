import { readBody, type Watch } from '../message/http/body.js'
import { noRoom, SMALL_BODY, type Holding } from '../message/http/byte-share.js'
import type { Incoming } from './incoming.js'

/** Milliseconds for which a silent caller may keep bytes that other requests could use. */
const STALLED_AFTER = 60_000

/** Reads a body that may be large, and counts its bytes as they arrive. */
export function readCounted(
  incoming: Incoming,
  holding: Holding,
  done: (error: Error | null, body: Buffer) => void,
  watch?: Watch
): void {
  let timer: NodeJS.Timeout | undefined
  function count(chunk: Buffer, length: number): boolean | void {
    if (!holding.growTo(length)) throw noRoom()
    if (length > SMALL_BODY) timer = timer?.refresh() ?? setTimeout(() => incoming.raw.destroy(), STALLED_AFTER).unref()
    return watch?.(chunk, length)
  }
  function finish(error: Error | null, body: Buffer): void {
    clearTimeout(timer)
    if (error !== null) holding.release()
    done(error, body)
  }
  readBody(incoming.source, incoming.bodyLimit, incoming.sharesBody, finish, count)
}
