import { hash } from 'node:crypto'
import { refusal } from '../../message/faults/refusals.js'
import { isThenable, then, type Awaitable } from '../../platform/awaitable.js'
import { placeOf, type ReplayStore } from './replay-store.js'

type ReplayKind = 'nonce' | 'content' | 'wsse' | 'signature' | 'probe'

const KEY = Buffer.from('v1:'.padEnd(25))

/** A stored format: machines on different releases must agree on it. See docs/guides/several-machines.md. */
export function replayKey(kind: ReplayKind, owner: string, pieces: Array<string | Buffer>): string {
  const head = `${kind}\n${Buffer.byteLength(owner)}\n${owner}`
  const content = pieces.every(piece => typeof piece === 'string')
    ? head + pieces.join('')
    : Buffer.concat([head, ...pieces].map(piece => (typeof piece === 'string' ? Buffer.from(piece) : piece)))
  KEY.write(hash('sha256', content, 'base64url'), 3, 'latin1')
  // Made in one piece: a string that is joined or sliced keeps its sources alive in the store.
  return KEY.toString('latin1')
}

function remember(store: ReplayStore, key: string, timestamp: number, tolerance: number): Awaitable<boolean> {
  const unavailable = (cause: unknown): never => {
    throw refusal('Unavailable', 'The service is unavailable', { cause: cause ?? 'the replay store failed' })
  }
  try {
    const answer = store.remember(
      key,
      Math.min(Math.max(1000, Math.ceil((timestamp + tolerance + 1) * 1000 - Date.now())), 2 ** 50)
    )
    return isThenable(answer) ? answer.then(isNew => isNew === true, unavailable) : answer === true
  } catch (error) {
    return unavailable(error)
  }
}

/** The replay keys that one request has spent, so that a second guard on the same store does not take it for a replay. */
export class SpentKeys {
  readonly #spent: Array<{ store: ReplayStore; key: string }> = []

  /**
   * Whether this request is the first to use a key. The store keeps it until `timestamp`, in seconds, is too old to be
   * accepted anyway.
   */
  spend(store: ReplayStore, key: string, timestamp: number, tolerance: number): Awaitable<boolean> {
    if (this.#spent.some(other => other.key === key && placeOf(other.store) === placeOf(store))) return true
    return then(remember(store, key, timestamp, tolerance), isNew => {
      if (isNew) this.#spent.push({ store, key })
      return isNew
    })
  }
}
