import type { Awaitable } from '../../platform/awaitable.js'
import { requireSingleOperation } from '../../contract/single-operation.js'
import { checkedMessage } from '../../pipeline/dispatch.js'
import { SoapFault } from '../../message/faults/fault.js'
import { excerpt, refusal, unauthorized } from '../../message/faults/refusals.js'
import { quote } from '../../message/http/media-type.js'
import {
  checkOptions,
  either,
  func,
  isRecord,
  oneOf,
  oneOrMore,
  required,
  toArray,
  variant
} from '../../platform/options/check.js'
import * as rules from '../../message/option-rules.js'
import type { Exchange } from '../../pipeline/exchange.js'
import type { Principal } from '../../pipeline/identity.js'
import type { ReadingOptions, Stage } from '../../pipeline/stage.js'
import { memoryReplayStore, replayStoreRule, type ReplayStore } from '../../security/replay/replay-store.js'
import { parseName } from '../../message/xml/qname.js'
import { readBasic, readCustomHeader, type Credentials } from './credentials.js'
import { readUsernameToken, SECURITY_HEADER } from './username-token.js'

export type CredentialSource = 'basic' | 'usernameToken' | { soapHeader: string }

export interface SoapAuthOptions<Request> extends ReadingOptions {
  from: CredentialSource | CredentialSource[]
  /** Returns the caller, or nothing to refuse. */
  verify: (credentials: Credentials, request: Request) => Awaitable<Principal | null | undefined | false>
  /** Only `true` allows. `operation` is `null` for a request that is not XML. */
  authorize?: (principal: Principal, operation: string | null, request: Request) => Awaitable<boolean | undefined>
  /** Of the Basic challenge. Default `soap`. */
  realm?: string
  /** Seconds that a WS-Security time may differ from ours. Default 300. */
  tolerance?: number
  /** For WS-Security nonces. Default: in this process's memory. */
  replayStore?: ReplayStore
}

const shape = {
  ...rules.reading,
  from: required(oneOrMore(either(oneOf('basic', 'usernameToken'), variant('soapHeader', { soapHeader: rules.name })))),
  verify: required(func),
  authorize: func,
  realm: rules.headerValue,
  tolerance: rules.seconds,
  replayStore: replayStoreRule
}

/** Without a contract, a backend may run what the body names or what the action names, so both must be allowed. */
function operationsThatMayRun(exchange: Exchange): Array<string | null> {
  const message = checkedMessage(exchange)
  if (exchange.contractOperation !== undefined) return [exchange.contractOperation]
  if (message === null) return [null]
  requireSingleOperation(message)
  const byBody = message.bodyElement?.localName ?? null
  const byAction = message.action?.split(/[/#:]/).findLast(segment => segment !== '')
  if (byAction === undefined || byAction === byBody || byAction === `${byBody}Request`) return [byBody]
  return byBody === null ? [byAction] : [byBody, byAction]
}

export function createSoapAuth<Request>(options: SoapAuthOptions<Request>): Stage {
  checkOptions('soapAuth', options, shape)
  const { verify, authorize, realm = 'soap', tolerance = 300, replayStore = memoryReplayStore() } = options
  const sources = toArray(options.from)
  const takesBasic = sources.includes('basic')
  const takesToken = sources.includes('usernameToken')
  const customHeaders = sources.flatMap(source => (typeof source === 'string' ? [] : [parseName(source.soapHeader)]))
  const readsMessage = takesToken || customHeaders.length > 0
  const allowed = new WeakMap<Exchange, Set<string | null>>()

  /** Every credential that is there must hold, and name the same caller. */
  async function authenticate(exchange: Exchange): Promise<Principal> {
    const message = readsMessage ? exchange.message : null
    const basic = takesBasic ? readBasic(exchange) : undefined
    const token = takesToken ? readUsernameToken(message, tolerance, replayStore) : undefined
    let principal: Principal | undefined
    for (const presented of [basic, token, ...customHeaders.map(name => readCustomHeader(message, name))]) {
      if (presented === undefined) continue
      const found = await verify(presented.credentials, exchange.request as Request)
      if (!found) throw unauthorized(`the ${presented.credentials.type} credentials were not accepted`)
      if (!isRecord(found) || typeof found.name !== 'string') {
        throw new TypeError('soapAuth.verify: expected it to return { name } or nothing')
      }
      if (principal !== undefined && (principal.name !== found.name || principal.tenant !== found.tenant)) {
        throw unauthorized('the credentials name different callers')
      }
      await presented.confirm?.()
      principal ??= found
    }
    if (principal === undefined) throw unauthorized('the request has no credentials')

    const consumed = token === undefined ? customHeaders : [...customHeaders, SECURITY_HEADER]
    if (basic !== undefined) exchange.consumedHttpHeaders.push('authorization')
    if (message !== null) message.credentials = [...message.credentials, ...consumed]
    exchange.understood.push(...consumed)
    // A copy, so that what one request does to it is not seen by the next.
    return { ...principal, ...(Array.isArray(principal.roles) && { roles: [...principal.roles] }) }
  }

  async function requireAllowed(exchange: Exchange): Promise<void> {
    if (authorize === undefined) return
    const decided = allowed.get(exchange) ?? allowed.set(exchange, new Set()).get(exchange)!
    for (const operation of operationsThatMayRun(exchange)) {
      if (
        !decided.has(operation) &&
        (await authorize(exchange.principal!, operation, exchange.request as Request)) !== true
      ) {
        throw refusal(
          'Forbidden',
          `The caller may not use ${operation === null ? 'this resource' : `the operation ${excerpt(operation)}`}`
        )
      }
      decided.add(operation)
    }
  }

  return {
    name: 'soapAuth',
    options,
    needs: readsMessage || authorize !== undefined ? 'message' : undefined,
    requestHeaders: takesBasic ? ['authorization'] : [],
    secrets: customHeaders.map(name => name.localName),
    recheck: requireAllowed,
    async run(exchange) {
      try {
        exchange.principal = await authenticate(exchange)
      } catch (error) {
        // .NET clients send their credentials only after this challenge.
        if (takesBasic && error instanceof SoapFault && error.status === 401) {
          exchange.response.setHeader('WWW-Authenticate', `Basic realm=${quote(realm)}`)
        }
        throw error
      }
      await requireAllowed(exchange)
    }
  }
}
