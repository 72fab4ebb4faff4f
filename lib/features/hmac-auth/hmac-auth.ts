import { timingSafeEqual } from 'node:crypto'
import { then, type Awaitable } from '../../platform/awaitable.js'
import { excerpt, unauthorized } from '../../message/faults/refusals.js'
import { messageOf } from '../../platform/errors/describe.js'
import type { HttpHeaders } from '../../message/http/headers.js'
import {
  bytes,
  checkOptions,
  either,
  func,
  isRecord,
  object,
  oneOrMore,
  recordOf,
  required,
  text,
  toArray
} from '../../platform/options/check.js'
import * as rules from '../../message/option-rules.js'
import type { Exchange } from '../../pipeline/exchange.js'
import type { Signer } from '../../pipeline/identity.js'
import { guardShape, type GuardOptions, type Stage } from '../../pipeline/stage.js'
import type { Verdict } from '../../pipeline/verdict.js'
import { memoryReplayStore, replayStoreRule, type ReplayStore } from '../../security/replay/replay-store.js'
import { replayKey } from '../../security/replay/spending.js'
import { hmacOf, keyFrom, type Claim, type SignedRequest } from '../../security/http-signatures/scheme.js'
import { coverageRule, resolveScheme, schemeRule, type SchemeOption } from '../../security/http-signatures/schemes.js'
import { toleranceWarnings } from '../../security/replay/tolerance.js'
import { describeMismatch } from './mismatch.js'

export type HmacKey = string | Uint8Array | { secret: string | Uint8Array; tenant?: string }

export interface HmacAuthOptions<Request> extends GuardOptions {
  /** Several keys under one id allow rotation. A look-up gets the id '' from schemes that carry none. */
  keys:
    | Record<string, HmacKey | HmacKey[]>
    | ((keyId: string, request: Request) => Awaitable<HmacKey | HmacKey[] | null | undefined>)
  /** Default `'rfc9421'`. */
  scheme?: SchemeOption
  /** Seconds that a signature's time may differ from ours. Default 300. */
  tolerance?: number
  /** What an `rfc9421` signature must cover. Default: `@method`, `@path`, `@query` and `content-digest`. */
  require?: string[]
  /** Default: in this process's memory. */
  replayStore?: ReplayStore
  /** The origin that callers use, with any prefix that a proxy strips. */
  publicUrl?: string
}

const secret = either(text, bytes)
const keysRule = oneOrMore(either(secret, object({ secret: required(secret), tenant: text })))

const shape = {
  ...guardShape,
  keys: required(either(func, recordOf(keysRule))),
  scheme: schemeRule,
  tolerance: rules.seconds,
  require: coverageRule,
  replayStore: replayStoreRule,
  publicUrl: rules.httpUrl
}

const MISMATCH = 'the signature does not match'

interface Key extends Signer {
  bytes: Buffer
}

/** From the raw headers, because hooks and other plugins may have changed the parsed ones. */
function headersAsReceived(rawHeaders: string[]): HttpHeaders {
  const headers: HttpHeaders = {}
  for (let i = 0; i < rawHeaders.length; i += 2) {
    const name = rawHeaders[i].toLowerCase()
    if (name !== '__proto__') {
      headers[name] = Object.hasOwn(headers, name) ? [...toArray(headers[name]), rawHeaders[i + 1]] : rawHeaders[i + 1]
    }
  }
  return headers
}

export function createHmacAuth<Request>(options: HmacAuthOptions<Request>): Stage {
  checkOptions('hmacAuth', options, shape)
  const { keys, tolerance = 300, replayStore = memoryReplayStore() } = options
  const scheme = resolveScheme('hmacAuth', options.scheme, options.require)
  const signatureHeaders = scheme.headers.map(name => name.toLowerCase())
  const publicUrl = options.publicUrl === undefined ? undefined : new URL(options.publicUrl).href.replace(/\/$/, '')

  function prepare(keyId: string, given: HmacKey | HmacKey[] | null | undefined): Key[] {
    return toArray(given).map(key => {
      const { secret, tenant } = isRecord(key) ? key : { secret: key, tenant: undefined }
      try {
        return { keyId, tenant: tenant ?? undefined, bytes: keyFrom(scheme, secret) }
      } catch (cause) {
        throw new TypeError(`hmacAuth.keys.${keyId}: ${messageOf(cause)}`, { cause })
      }
    })
  }

  const table = new Map(
    typeof keys === 'function' ? [] : Object.entries(keys).map(([keyId, given]) => [keyId, prepare(keyId, given)])
  )
  const everyKey = [...table.values()].flat()

  async function lookUp(keyId: string, exchange: Exchange): Promise<Key[]> {
    const found = toArray(await (keys as Extract<typeof keys, CallableFunction>)(keyId, exchange.request as Request))
    // A look-up written as `table[keyId]` finds Object's own members under ids such as "constructor".
    return prepare(
      keyId,
      found.filter(key => secret.accepts(isRecord(key) ? key.secret : key))
    )
  }

  function signedRequest(exchange: Exchange): SignedRequest {
    // A Host with a slash in it could move part of a signed path out of the path that is served.
    if (publicUrl === undefined && !/^https?:\/\/[^/?#@\\]*$/.test(exchange.origin)) {
      throw unauthorized('the host is not valid')
    }
    return {
      method: exchange.method,
      url: (publicUrl ?? exchange.origin) + exchange.url,
      headers: headersAsReceived(exchange.raw.rawHeaders),
      body: exchange.wire!
    }
  }

  function readClaims(request: SignedRequest): Claim[] {
    try {
      return toArray(scheme.read(request))
    } catch (error) {
      throw unauthorized(messageOf(error))
    }
  }

  /** Returns the key that signed, or why none did. */
  function verify(claim: Claim, candidates: Key[]): Key | string {
    if (candidates.length === 0) return `the key id "${excerpt(claim.keyId ?? '')}" is unknown`
    const key = candidates.find(({ bytes }) => {
      const expected = hmacOf(scheme, bytes, claim.content)
      return claim.signatures.some(
        signature => signature.length === expected.length && timingSafeEqual(signature, expected)
      )
    })
    if (key === undefined) return MISMATCH
    const isTimely = claim.timestamp === undefined || Math.abs(Date.now() / 1000 - claim.timestamp) <= tolerance
    return isTimely ? key : `the signature's timestamp is outside the tolerance of ${tolerance} s`
  }

  function admit(exchange: Exchange, claims: Claim[], candidates: Key[][]): Awaitable<Verdict> {
    const outcomes = claims.map((claim, i) => verify(claim, candidates[i]))
    const signer = outcomes.find(outcome => typeof outcome !== 'string')
    if (signer === undefined) {
      for (const claim of claims.filter((_, i) => outcomes[i] === MISMATCH)) {
        const details = describeMismatch(claim, signedRequest(exchange), options.scheme ?? 'rfc9421', exchange.secrets)
        exchange.log.debug(details, 'The signature does not match what the kit took it to cover')
      }
      throw unauthorized((outcomes.at(0) as string | undefined) ?? 'the request has no signature')
    }

    // Every valid signature is spent, and by its content and not its key, or dropping one would let the rest pass
    // again.
    let isNew: Awaitable<boolean> = true
    claims.forEach(({ keyId = '', timestamp, nonce, content }, i) => {
      if (timestamp === undefined || typeof outcomes[i] === 'string') return
      const key = nonce === undefined ? replayKey('content', keyId, content) : replayKey('nonce', keyId, [nonce])
      isNew = then(isNew, soFar => soFar && exchange.spentKeys.spend(replayStore, key, timestamp, tolerance))
    })
    return then(isNew as Awaitable<boolean>, isFirst => {
      if (!isFirst) throw unauthorized('the request is a replay')
      return { signer: { keyId: signer.keyId, tenant: signer.tenant }, consumedHttpHeaders: signatureHeaders }
    })
  }

  function run(exchange: Exchange): Awaitable<Verdict> {
    const claims = readClaims(signedRequest(exchange))
    const candidates =
      typeof keys === 'function'
        ? Promise.all(claims.map(({ keyId = '' }) => lookUp(keyId, exchange)))
        : claims.map(({ keyId }) => (keyId === undefined ? everyKey : (table.get(keyId) ?? [])))
    return then(candidates, found => admit(exchange, claims, found))
  }

  return {
    name: 'hmacAuth',
    options,
    timeout: options.timeout,
    warnings: toleranceWarnings('hmacAuth', tolerance),
    needs: 'bytes',
    requestHeaders: signatureHeaders,
    secrets: signatureHeaders,
    run
  }
}
