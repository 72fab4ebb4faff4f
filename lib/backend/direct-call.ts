// A call that the app makes itself, as opposed to one that a router passes on.
import onHeaders from 'on-headers'
import { headerText, lowerCaseNames, type HttpHeaders } from '../message/http/headers.js'
import { Attachments } from '../message/mime/attachments.js'
import { writeAction } from '../message/soap/action.js'
import { Message } from '../message/soap/message.js'
import { packMtom } from '../message/soap/mtom.js'
import type { SoapMessage } from '../message/soap/types.js'
import { markupFrom } from '../message/xml/app-markup.js'
import { markupWith, type BinarySink, type Xml } from '../message/xml/markup.js'
import type { Exchange } from '../pipeline/exchange.js'
import { checkOptions, toArray } from '../platform/options/check.js'
import type { Answer } from './answer.js'
import { Cancellation } from './cancellation.js'
import { spellingsOf, tenantSpellings, type Delivery, type Sending } from './delivery.js'
import type { Endpoint } from './endpoint.js'
import { callShape, type CallFunction, type CallOptions } from './options.js'
import { resolveScope, withinScope, type Scope } from './scope.js'
import { joinMarkup, setHeaders, withoutCredentials } from './shape-request.js'

function passCookiesOn({ headers, consumedHttpHeaders }: Exchange, request: HttpHeaders): void {
  const cookies = consumedHttpHeaders.includes('cookie') ? undefined : headerText(headers, 'cookie')
  request.cookie = [request.cookie, cookies].filter(Boolean).join('; ') || undefined
}

function passCookiesBack({ response }: Exchange, reply: HttpHeaders): void {
  const cookies = toArray(reply['set-cookie'])
  if (cookies.length === 0 || response.headersSent) return
  // Added last, or the framework's own Set-Cookie would replace them.
  onHeaders(response, () => {
    response.setHeader('set-cookie', [...cookies, ...toArray(response.getHeader('set-cookie')).map(String)])
  })
}

/** `message` is the call's to change. */
export async function callDirectly(
  endpoint: Endpoint,
  message: Message,
  options: CallOptions,
  scope: Scope,
  more: Pick<Delivery, 'url' | 'sharedHeaders' | 'operation'>
): Promise<Answer> {
  const { caller } = scope
  const carried = endpoint.options.forwardTenant === false ? undefined : caller?.carried
  const given = lowerCaseNames(options.headers)
  const headers: HttpHeaders = { ...given, ...carried?.httpHeaders() }
  writeAction(message, headers, (options.action ?? message.action ?? message.addressing?.action) || null)
  headers['content-type'] = given['content-type']
  setHeaders(message, joinMarkup(options.soapHeaders))
  // Never by default: a handler may call a third party, who must not get the caller's cookies.
  const cookieOwner = endpoint.options.cookies === 'pass' ? caller : undefined
  if (cookieOwner !== undefined) passCookiesOn(cookieOwner, headers)

  const { signal } = options
  const cancellation = signal && new Cancellation()
  const cancel = (): void => cancellation?.cancel()
  if (signal?.aborted === true) cancel()
  endpoint.enter(scope)
  try {
    signal?.addEventListener('abort', cancel)
    const known = tenantSpellings(caller)
    const spellings = options.headers === undefined ? known : spellingsOf(options.headers, known)
    const soapHeaders = carried?.soapHeaders().join('')
    const delivery = { message, headers, spellings, scope, cancellation, soapHeaders, ...more }
    const deliver = (): Sending => endpoint.deliver(delivery)
    const isNamed = options.request !== undefined || options.tenant !== undefined
    const hasCallbacks = endpoint.shapes || more.sharedHeaders !== undefined
    const answer = await (isNamed && hasCallbacks ? withinScope(scope, deliver) : deliver()).answer
    if (cookieOwner !== undefined) passCookiesBack(cookieOwner, answer.http.headers)
    return answer
  } finally {
    endpoint.leave()
    signal?.removeEventListener('abort', cancel)
  }
}

/** Makes a request of markup. With `mtom`, `write` is given a place for its binary values. */
export function composeMessage({ version = '1.1', options }: Endpoint, write: (sink?: BinarySink) => string): Message {
  const attachments = options.mtom === true ? new Attachments() : undefined
  const message = Message.of(write(attachments?.sink), version)
  if (attachments !== undefined) packMtom(message, attachments)
  return message
}

function messageFor(endpoint: Endpoint, body: Xml | SoapMessage): Message {
  if (body instanceof Message) return withoutCredentials(body.copy())
  const markup = markupFrom('call', body)
  return composeMessage(endpoint, sink => (sink === undefined ? markup : markupWith(body as Xml, sink)))
}

/** An endpoint's `call`. That of a login is bound to the login's scope and URL. */
export function callFunction(endpoint: Endpoint, bound?: { scope: Scope; url: URL }): CallFunction {
  return async (body, options = {}) => {
    checkOptions('call', options, callShape)
    const scope = resolveScope(options, bound?.scope)
    const answer = await callDirectly(endpoint, messageFor(endpoint, body), options, scope, { url: bound?.url })
    const failure = answer.error ?? answer.message?.fault
    if (failure) throw failure
    return answer.message
  }
}
