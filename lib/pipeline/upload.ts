// The attachments of a request that has been read only up to the end of its root part.
import type { Readable } from 'node:stream'
import { refusal } from '../message/faults/refusals.js'
import { Chunks, EMPTY } from '../message/http/body.js'
import { Holding, noRoom } from '../message/http/byte-share.js'
import { tooLarge } from '../message/http/inflate.js'
import { parseMediaType, type MediaType } from '../message/http/media-type.js'
import { onOver } from '../message/http/response.js'
import { PartScanner } from '../message/mime/part-scanner.js'
import { hasBufferedAll } from '../platform/internals/streams.js'
import type { Incoming } from './incoming.js'
import { SetupError } from './setup-error.js'

const ignore = (): void => {}

const readElsewhere = (): Error =>
  new SetupError('The request body was read by something else while streamAttachments was waiting to pass it on')

/** Until it is relayed, the request's stream still holds the body from its first byte. */
export class Upload {
  /** How many bytes of the body have been taken from the caller. */
  received: number
  /** Whether it is the caller that the relay waits for, and not the backend. */
  isWaiting = false
  /** Whether the last byte has been handed on. */
  isSent = false
  readonly #source: Readable
  readonly #mediaType: MediaType
  #isDiscarded = false
  #isClaimed = false
  #onWake = ignore
  readonly #wake = (): void => this.#onWake()

  /** `opening` is the body up to its second part. */
  constructor(
    private readonly incoming: Incoming,
    readonly opening: Buffer
  ) {
    this.received = opening.length
    this.#source = incoming.source.on('error', ignore)
    this.#mediaType = parseMediaType(incoming.raw.headers['content-type'])
    onOver(incoming.response, () => this.discard())
  }

  /** Of the body that `relay` gives, if the caller has announced its own. */
  lengthWith(opening: Buffer): number | undefined {
    const { raw } = this.incoming
    const announced = this.#source === raw ? raw.headers['content-length'] : undefined
    return announced === undefined ? undefined : Number(announced) - this.opening.length + opening.length
  }

  /** Two readers would each get only some of the bytes. */
  claim(): void {
    if (this.#isClaimed) throw readElsewhere()
    this.#isClaimed = true
  }

  /** Throws unless bytes that were read from the stream start with those that the guards have seen. */
  requireUntouched(bytes: Buffer): void {
    if (!this.opening.equals(bytes.subarray(0, this.opening.length))) throw readElsewhere()
  }

  /**
   * Gives the body with another opening, as fast as it is taken, and only once. No byte is given before it has been
   * checked, and the closing boundary only after the last, so no backend can take a bad body for a whole one.
   */
  async *relay(opening: Buffer, onProgress: () => void): AsyncGenerator<Buffer> {
    const { bodyLimit, parts } = this.incoming.limits
    const scanner = new PartScanner(this.#mediaType, parts)
    const epilogue = new Chunks()
    const holding = new Holding(this.incoming)
    let replaced = this.opening.length
    const unreplaced = (passed: Buffer): Buffer => {
      const rest = passed.subarray(replaced)
      replaced -= passed.length - rest.length
      return rest
    }

    this.claim()
    this.#source.on('readable', this.#wake).on('close', this.#wake)
    let chunk = this.#read() ?? EMPTY
    this.requireUntouched(chunk)
    yield opening
    for (this.received = 0; chunk.length > 0; chunk = await this.#next(onProgress)) {
      if ((this.received += chunk.length) > bodyLimit) throw tooLarge(bodyLimit)
      if (scanner.isClosed) {
        epilogue.add(chunk)
        if (!holding.growTo(epilogue.length)) throw noRoom()
      } else yield unreplaced(scanner.push(chunk))
    }
    const passed = scanner.isClosed ? EMPTY : unreplaced(scanner.push(EMPTY, true))
    this.isSent = true
    yield Buffer.concat([passed, scanner.held, epilogue.join()])
  }

  /** Throws the rest away, so that a caller who is still sending gets to read its reply. */
  discard(): void {
    this.#isDiscarded = true
    this.#wake()
    const source = this.#source
    // Removing a "readable" listener stops a stream that flows, even if there was none to remove.
    if (source.listenerCount('readable', this.#wake) > 0) source.off('readable', this.#wake)
    source.resume()
  }

  #read(): Buffer | null {
    const chunk = this.#source.read() as Buffer | string | null
    return typeof chunk === 'string' ? Buffer.from(chunk) : chunk
  }

  /** It is empty at the end of the body. */
  async #next(onProgress: () => void): Promise<Buffer> {
    const source = this.#source
    while (!this.#isDiscarded) {
      onProgress()
      const chunk = this.#read()
      if (chunk !== null) return chunk
      if (hasBufferedAll(source) && (source.readableEnded || !source.destroyed)) return EMPTY
      if (source.destroyed) break
      this.isWaiting = true
      await new Promise<void>(resolve => (this.#onWake = resolve))
      this.isWaiting = false
    }
    throw refusal('IncompleteBody', 'The connection closed before the body ended')
  }
}
