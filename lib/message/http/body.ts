import type { Readable } from 'node:stream'
import { hasBufferedAll } from '../../platform/internals/streams.js'
import { weighBody } from '../../platform/internals/young-generation.js'
import { refusal } from '../faults/refusals.js'
import { tooLarge } from './inflate.js'

export const EMPTY: Buffer = Buffer.alloc(0)

/** Gathers chunks. It merges small ones, so that a body sent byte by byte costs no more than its size. */
export class Chunks {
  length = 0
  readonly #chunks: Buffer[] = []
  #merged = 0

  add(chunk: Buffer): void {
    this.length += chunk.length
    if (this.#chunks.push(chunk) - this.#merged < 256) return
    this.#merged = this.#chunks.push(Buffer.concat(this.#chunks.splice(this.#merged)))
  }

  join(): Buffer {
    return this.#chunks.length === 1 ? this.#chunks[0] : Buffer.concat(this.#chunks, this.length)
  }
}

/** Sees each chunk, and the length so far. It refuses the body by throwing, and returns true once it has seen enough. */
export type Watch = (chunk: Buffer, length: number) => boolean | void

/**
 * Reads a whole body. With `putBack`, the stream is left as if untouched, so that whatever reads it next (a JSON
 * parser, an upload plugin, a proxy) still finds every byte.
 */
export function readBody(
  stream: Readable,
  limit: number,
  putBack: boolean,
  done: (error: Error | null, body: Buffer) => void,
  watch?: Watch
): void {
  const chunks = new Chunks()
  let listening = false

  function finish(error: Error | null): true {
    if (listening) stream.off('readable', drain).off('close', cutShort).off('error', cutShort)
    const body = error === null ? chunks.join() : EMPTY
    weighBody(body.length)
    if (error !== null || !putBack) stream.resume()
    else if (body.length > 0) stream.unshift(body)
    done(error, body)
    return true
  }

  function cutShort(cause?: unknown): true {
    return finish(refusal('IncompleteBody', 'The connection closed before the body ended', { cause }))
  }

  function drain(): boolean {
    // Reading an empty buffer would let the stream emit "end", after which nothing can be put back.
    while (stream.readableLength > 0) {
      const read = stream.read() as Buffer | string
      const chunk = typeof read === 'string' ? Buffer.from(read) : read
      chunks.add(chunk)
      if (chunks.length > limit) return finish(tooLarge(limit))
      let isEnough
      try {
        isEnough = watch?.(chunk, chunks.length)
      } catch (error) {
        return finish(error as Error)
      }
      if (isEnough === true) return finish(null)
    }
    if (!hasBufferedAll(stream)) stream.read(0)
    return hasBufferedAll(stream) && (stream.readableLength > 0 ? drain() : finish(null))
  }

  if (drain()) return
  if (stream.destroyed) {
    cutShort()
    return
  }
  listening = true
  stream.on('readable', drain).on('close', cutShort).on('error', cutShort)
}

export function collect(stream: Readable, limit: number, watch?: Watch): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    readBody(
      stream,
      limit,
      false,
      (error, body) => {
        if (error === null) return resolve(body)
        stream.on('error', () => {}).destroy()
        reject(error)
      },
      watch
    )
  })
}
