import type { Readable } from 'node:stream'
import type { HttpHeaders } from './headers.js'

/** A reply on its way to the caller, in no framework's terms. */
export interface HttpReply {
  status: number
  headers: HttpHeaders
  body: Buffer | Readable
}

/** Node writes text in one piece with the head, which is cheaper than a Buffer. */
export type OutgoingReply = HttpReply | (Omit<HttpReply, 'body'> & { body: string })
