import type { HttpHeaders } from '../message/http/headers.js'
import type { Message } from '../message/soap/message.js'
import type { Exchange } from '../pipeline/exchange.js'
import type { Upload } from '../pipeline/upload.js'
import type { Awaitable } from '../platform/awaitable.js'
import type { Answer } from './answer.js'
import type { Call } from './call.js'
import type { Cancellation } from './cancellation.js'
import type { Computed, SessionCredentials } from './options.js'
import type { Scope } from './scope.js'
import type { Below } from './target.js'
import type { Spellings } from './transport/transport.js'

/** The value of an option that may be a function of the call. */
export type Compute = <T>(name: string, option: Computed<T> | undefined) => Awaitable<T | null | undefined>

/**
 * One message for a backend. The message is not changed, so a backup can take it as it is; the headers are this
 * delivery's own.
 */
export interface Delivery {
  message: Message
  /** The message's attachments, if they are still arriving. */
  upload?: Upload
  /** Its name in the contract by which the call is made, if there is one. */
  operation?: string
  /** Without a Content-Type, the message's own is sent. */
  headers: HttpHeaders
  spellings?: Spellings
  scope: Scope
  /** Header blocks to add. */
  soapHeaders?: string
  /** Writes more of them, once the login is known. Those of `soapHeaders` replace these. */
  sharedHeaders?: (compute: Compute, credentials: SessionCredentials | undefined) => Promise<string>
  cancellation?: Cancellation
  /** In place of the endpoint's own. */
  url?: URL
  below?: Below
  /** True if the reply may be passed on without being read, in whatever coding the caller has offered. */
  isBlind?: boolean
  /** Whether a large reply may be passed on as it arrives. */
  mayStream?: boolean
}

/** A delivery under way. `call` tells what has become of it, however `answer` settles. */
export interface Sending {
  call: Call
  answer: Promise<Answer>
}

/** How the app has written the names of its headers, over what is known already. */
export function spellingsOf(headers: object, known?: Spellings): Map<string, string> {
  const spellings = new Map(known)
  for (const name of Object.keys(headers)) spellings.set(name.toLowerCase(), name)
  return spellings
}

/** How the app has written the names of the tenant's headers. */
export function tenantSpellings(exchange: Exchange | undefined): Spellings | undefined {
  let all: Spellings | undefined
  for (const { spellings } of exchange?.stages ?? []) {
    if (spellings !== undefined) all = all === undefined ? spellings : new Map([...all, ...spellings])
  }
  return all
}
