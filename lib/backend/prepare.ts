// Applies an endpoint's options to one request.
import type { HttpHeaders } from '../message/http/headers.js'
import type { Message } from '../message/soap/message.js'
import { inlineMtom, packMtom } from '../message/soap/mtom.js'
import type { Awaitable } from '../platform/awaitable.js'
import type { Call } from './call.js'
import { convertAddressing } from './convert-addressing.js'
import { spellingsOf, type Compute, type Delivery } from './delivery.js'
import type { Endpoint } from './endpoint.js'
import type { Computed, OutboundCall, SessionCredentials } from './options.js'
import { convertVersion, joinMarkup, setDestination, setHeaders } from './shape-request.js'
import type { Target } from './target.js'
import type { Spellings } from './transport/transport.js'

/** A request as it is to be sent. */
export interface Prepared {
  target: Target
  message: Message
  headers: HttpHeaders
  spellings?: Spellings
}

export function outboundCall(
  { scope: { tenant, request } }: Call,
  message: Message,
  url: string
): OutboundCall & { message: Message } {
  return { message, tenant, request, url }
}

export async function prepare(
  { options, version, authorization, keepsCookies }: Endpoint,
  call: Call,
  delivery: Delivery,
  target: Target,
  credentials: SessionCredentials | undefined
): Promise<Prepared & { spellings: Map<string, string> }> {
  const { url } = target
  const message = delivery.message.copy()
  const headers = { ...delivery.headers }
  const outbound = outboundCall(call, message, url.href)
  const compute: Compute = <T>(name: string, value: Computed<T> | undefined) =>
    typeof value === 'function'
      ? call.before(name, () => (value as (call: OutboundCall) => Awaitable<T>)(outbound))
      : value

  if (delivery.sharedHeaders) setHeaders(message, await delivery.sharedHeaders(compute, credentials))
  if (options.mtom === 'inline') inlineMtom(message)
  if (version !== undefined) convertVersion(message, version, headers)
  const destination = typeof options.rewriteTo === 'string' ? options.rewriteTo : url.href
  if (options.addressing !== undefined) convertAddressing(message, options.addressing, destination, headers)
  if (options.rewriteTo) setDestination(message, destination)
  setHeaders(message, delivery.soapHeaders ?? '')
  if (options.soapHeaders) setHeaders(message, joinMarkup(await compute('soapHeaders', options.soapHeaders)))
  setHeaders(message, joinMarkup(credentials?.soapHeaders))
  if (options.xmlDeclaration === true) message.declare()
  if (options.mtom === true) packMtom(message)

  // With a jar, the caller's cookies stay here; the endpoint's own may join the jar's.
  if (keepsCookies) headers.cookie = undefined
  const own = { ...(options.headers && (await compute('headers', options.headers))), ...credentials?.headers }
  for (const [name, value] of Object.entries(own)) {
    headers[name.toLowerCase()] = (await compute(`The header ${name}`, value)) ?? undefined
  }
  if (authorization !== undefined) headers.authorization = authorization
  const spellings = spellingsOf(own, delivery.spellings)
  const scheme = options.hmac?.scheme
  if (typeof scheme === 'object' && 'header' in scheme) spellings.set(scheme.header.toLowerCase(), scheme.header)
  return { target, message, headers, spellings }
}
