import type { Awaitable } from '../../platform/awaitable.js'
import { authorizing, principalFrom, type Authorize } from '../../pipeline/authorize.js'
import { checkedMessage } from '../../pipeline/dispatch.js'
import { SoapFault } from '../../message/faults/fault.js'
import { unauthorized } from '../../message/faults/refusals.js'
import { quote } from '../../message/http/media-type.js'
import {
  checkOptions,
  either,
  func,
  oneOf,
  oneOrMore,
  required,
  text,
  toArray,
  variant
} from '../../platform/options/check.js'
import * as rules from '../../message/option-rules.js'
import type { Exchange } from '../../pipeline/exchange.js'
import type { Principal } from '../../pipeline/identity.js'
import { guardShape, type GuardOptions, type Stage } from '../../pipeline/stage.js'
import type { Verdict } from '../../pipeline/verdict.js'
import { memoryReplayStore, replayStoreRule, type ReplayStore } from '../../security/replay/replay-store.js'
import { toleranceWarnings } from '../../security/replay/tolerance.js'
import { isOwnHeader, SECURITY_HEADER } from '../../security/ws-security/header.js'
import { addTimestamp, DEFAULT_TOLERANCE } from '../../security/ws-security/timestamp.js'
import type { Message } from '../../message/soap/message.js'
import { parseName } from '../../message/xml/qname.js'
import { readBasic, readCustomHeader, type Credentials } from './credentials.js'
import { hasTimestamp, readUsernameToken } from './username-token.js'

export type CredentialSource = 'basic' | 'usernameToken' | { soapHeader: string }

export interface SoapAuthOptions<Request> extends GuardOptions {
  from: CredentialSource | CredentialSource[]
  /** Returns the caller, or nothing to refuse. */
  verify: (credentials: Credentials, request: Request) => Awaitable<Principal | null | undefined | false>
  /** Only `true` allows. `operation` is `null` for a request that is not XML. */
  authorize?: Authorize<Request>
  /** Of the Basic challenge. Default `soap`. */
  realm?: string
  /** Seconds that a WS-Security time may differ from ours. Default 300. */
  tolerance?: number
  /** For WS-Security nonces. Default: in this process's memory. */
  replayStore?: ReplayStore
  /** This node's actor or role. By default, the Security header that names none is read. */
  actor?: string
}

const shape = {
  ...guardShape,
  from: required(oneOrMore(either(oneOf('basic', 'usernameToken'), variant('soapHeader', { soapHeader: rules.name })))),
  verify: required(func),
  authorize: func,
  realm: rules.headerValue,
  tolerance: rules.seconds,
  replayStore: replayStoreRule,
  actor: text
}

export function createSoapAuth<Request>(options: SoapAuthOptions<Request>): Stage {
  checkOptions('soapAuth', options, shape)
  const {
    verify,
    authorize,
    realm = 'soap',
    tolerance = DEFAULT_TOLERANCE,
    replayStore = memoryReplayStore(),
    actor
  } = options
  const sources = toArray(options.from)
  const takesBasic = sources.includes('basic')
  const takesToken = sources.includes('usernameToken')
  const customHeaders = sources.flatMap(source => (typeof source === 'string' ? [] : [parseName(source.soapHeader)]))
  const readsMessage = takesToken || customHeaders.length > 0
  const ownSecurity = {
    ...SECURITY_HEADER,
    isOwn: (message: Message, block: number) => isOwnHeader(message, block, actor)
  }

  /** Every credential that is there must hold, and name the same caller. */
  async function authenticate(exchange: Exchange): Promise<Verdict> {
    const message = readsMessage ? exchange.message : null
    const basic = takesBasic ? readBasic(exchange) : undefined
    // wsSecurity may have taken the Security header out by now.
    const secured = takesToken ? (exchange.verdicts.asSecured ?? message) : null
    const token =
      secured === null ? undefined : readUsernameToken(secured, { tolerance, replayStore, actor }, exchange.spentKeys)
    let principal: Principal | undefined
    for (const presented of [basic, token, ...customHeaders.map(name => readCustomHeader(message, name))]) {
      if (presented === undefined) continue
      const verified = await verify(presented.credentials, exchange.request as Request)
      if (!verified) throw unauthorized(`the ${presented.credentials.type} credentials were not accepted`)
      const found = principalFrom('soapAuth.verify', verified)
      if (principal !== undefined && (principal.name !== found.name || principal.tenant !== found.tenant)) {
        throw unauthorized('the credentials name different callers')
      }
      await presented.confirm?.()
      principal ??= found
    }
    if (principal === undefined) throw unauthorized('the request has no credentials')

    // After the credentials, so that a stranger is told 401 whatever the body is.
    if (readsMessage) checkedMessage(exchange)
    return {
      principal,
      consumedHttpHeaders: basic === undefined ? [] : ['authorization'],
      consumedBlocks: token === undefined ? customHeaders : [...customHeaders, ownSecurity],
      sealReply: secured !== null && hasTimestamp(secured, actor) ? addTimestamp : undefined
    }
  }

  return {
    name: 'soapAuth',
    options,
    needs: readsMessage || authorize !== undefined ? 'message' : undefined,
    requestHeaders: takesBasic ? ['authorization'] : [],
    secrets: customHeaders.map(name => name.localName),
    timeout: options.timeout,
    warnings: toleranceWarnings('soapAuth', tolerance),
    authorize: authorizing(authorize),
    async run(exchange) {
      try {
        return await authenticate(exchange)
      } catch (error) {
        // .NET clients send their credentials only after this challenge.
        if (takesBasic && error instanceof SoapFault && error.status === 401 && !exchange.response.headersSent) {
          exchange.response.setHeader('WWW-Authenticate', `Basic realm=${quote(realm)}`)
        }
        throw error
      }
    }
  }
}
