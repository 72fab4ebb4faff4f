import type { Readable } from 'node:stream'

/**
 * Whether the last byte is in the stream's buffer. Streams say so publicly only once it has been read, which is too
 * late to put it back.
 */
export const hasBufferedAll = (stream: Readable): boolean =>
  (stream as Readable & { _readableState: { ended: boolean } })._readableState.ended
