import * as rules from '../../message/option-rules.js'
import type { ReadingOptions } from '../../pipeline/stage.js'
import { boolean, func, integer, listOf, object, oneOf, text, type Shape } from '../../platform/options/check.js'
import type { QueueOptions, Sink } from './queue.js'

export interface MessageLogOptions extends ReadingOptions {
  /** Takes records in batches. Default: each goes to the request's logger. */
  sink?: Sink
  /** More HTTP headers, elements and attributes to mask. */
  redact?: string[]
  /** Names to show although they suggest a secret. */
  unmask?: string[]
  /** Log the Body of an exchange that travelled encrypted. Default `false`. */
  decrypted?: boolean
  /** Also log JSON requests and replies, masked. Default `false`. */
  json?: boolean
  /** Also log the calls of this process that belong to no request. Default `false`. */
  outsideRequests?: boolean
  /** Of each logged message. Default 8192. */
  maxBytes?: number
  queue?: QueueOptions
}

export const logShape: Shape = {
  ...rules.reading,
  sink: func,
  redact: listOf(text),
  unmask: listOf(text),
  decrypted: boolean,
  json: boolean,
  outsideRequests: boolean,
  maxBytes: integer(0, 2 ** 22),
  queue: object({
    max: integer(1),
    batchSize: integer(1),
    whenFull: oneOf('drop', 'wait'),
    timeout: integer(1),
    closeTimeout: integer(0)
  })
}
