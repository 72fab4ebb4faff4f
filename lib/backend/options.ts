import type { Awaitable } from '../platform/awaitable.js'
import type { SoapFault } from '../message/faults/fault.js'
import type { HttpHeaders } from '../message/http/headers.js'
import {
  anything,
  boolean,
  check,
  either,
  func,
  integer,
  listOf,
  matching,
  object,
  oneOf,
  oneOrMore,
  recordOf,
  required,
  string,
  text,
  type Shape
} from '../platform/options/check.js'
import * as rules from '../message/option-rules.js'
import type { Tenant } from '../pipeline/identity.js'
import { signingShape, type SigningOptions } from '../security/http-signatures/sign.js'
import type { EndpointSecurity } from '../security/ws-security/client.js'
import type { AddressingVersion, SoapVersion } from '../message/soap/namespaces.js'
import type { Args, EditableMessage, EditableReply, Loose, SoapMessage, SoapReply } from '../message/soap/types.js'
import { isKnownCharset } from '../message/xml/charset.js'
import { Xml } from '../message/xml/markup.js'
import { Jar, type CookieJar } from './cookie-jar.js'
import { scopeShape, type ScopeOptions } from './scope.js'
import { proxyUrl } from './transport/proxy.js'
import { tlsRule } from './transport/tls-options.js'
import type { TransportOptions } from './transport/transport.js'
import { securityRule } from './security-option.js'

/** What computed headers and inspectors know of a call. */
export interface OutboundCall {
  message: SoapMessage
  tenant: Tenant | null
  /** The request that the call is made for, if the kit knows of one. */
  request: Loose
  /** Empty for the function that computes it. */
  url: string
}

export type Computed<T> = T | ((call: OutboundCall) => Awaitable<T | null | undefined>)

/** Exactly one of `afterReply` and `onError` runs for each `beforeSend` that has returned. */
export interface EndpointInspector<State = Loose> {
  /** May change the message, and `call.headers`. What it returns is the state of this call. */
  beforeSend?: (message: EditableMessage, call: OutboundCall & { headers: HttpHeaders }) => Awaitable<State>
  /** `reply` is `null` if the backend sent no content. A fault is a reply. */
  afterReply?: (reply: EditableReply | null, state: State) => unknown
  onError?: (error: Loose, state: State) => unknown
}

export interface CallOptions extends ScopeOptions {
  action?: string
  headers?: Record<string, string>
  soapHeaders?: Xml | Xml[]
  signal?: AbortSignal
}

export type CallFunction = (body: Xml | SoapMessage, options?: CallOptions) => Promise<SoapReply | null>

/** What to add to each call of a session that is not, or not only, kept in cookies. */
export interface SessionCredentials {
  headers?: Record<string, string>
  soapHeaders?: Xml | Xml[]
  /** Of a `soapClient`: values for the header parts of its operations. */
  headerParts?: Args
}

export interface SessionOptions {
  login: (context: { call: CallFunction; tenant: Tenant | null }) => unknown
  /** True must mean that the backend did not run the call, because it is then repeated. */
  isExpired: (reply: {
    status: number
    headers: HttpHeaders
    message: SoapReply | null
    fault: SoapFault | null
    text: () => string
  }) => Awaitable<boolean | undefined>
}

export type UrlFunction = (call: OutboundCall) => Awaitable<string | URL>

export interface EndpointOptions extends TransportOptions {
  /** A function chooses the backend for each call, such as by its tenant. */
  url: string | URL | UrlFunction
  /**
   * Milliseconds until the reply is in, or between the chunks of one that is streamed. Each callback has as long.
   * Default 60000.
   */
  timeout?: number
  /** The statuses by which the backend says that it has not run a call. Default `[404, 503]`. */
  failoverOn?: number[]
  /** In a router, adds the path below the router's own to the URL. */
  forwardPath?: boolean
  /** In a router, adds the caller's query to the URL. */
  forwardQuery?: boolean
  headers?: Computed<Record<string, Computed<string> | undefined>>
  /** They replace any of the same name in the message. */
  soapHeaders?: Computed<Xml | Xml[]>
  basicAuth?: { username: string; password: string }
  hmac?: SigningOptions
  /** WS-Security: a UsernameToken, signatures and encryption. */
  security?: EndpointSecurity
  /** `'none'` is plain XML. Default: the message's own; `'1.1'` for content given to `call()`. */
  soapVersion?: SoapVersion | 'none'
  /** Adds, converts or removes WS-Addressing headers. Default: they pass as they are. */
  addressing?: AddressingVersion | 'none'
  charset?: string
  /** Gives each request an XML declaration. One that it has is always kept. */
  xmlDeclaration?: boolean
  /** True sends MTOM. `'inline'` turns a request's MTOM attachments into base64. */
  mtom?: boolean | 'inline'
  /** Sets `wsa:To` to this endpoint's URL, or to the given address. */
  rewriteTo?: boolean | string
  /** Default `'jar'` with a `session`, and otherwise `'pass'` in a router and no cookies in `call()`. */
  cookies?: 'pass' | 'jar' | CookieJar
  session?: SessionOptions
  /** False keeps the current tenant's headers from being added. */
  forwardTenant?: boolean
  inspectors?: EndpointInspector[]
  /** Gets the text of each reply before it is parsed, and returns what to use instead. */
  repairReply?: (text: string, reply: { status: number; headers: HttpHeaders }) => Awaitable<string>
}

const markup = oneOrMore(check('xml', value => value instanceof Xml))
const settableHeader = check(
  "an HTTP header name that is not the connection's own",
  name =>
    rules.headerName.accepts(name) &&
    !/^(?:content-length|transfer-encoding|connection|keep-alive|upgrade|expect)$/i.test(name as string)
)

export const callShape: Shape = {
  ...scopeShape,
  action: string,
  headers: recordOf(rules.headerValue, settableHeader),
  soapHeaders: markup,
  signal: anything
}

export const endpointShape: Shape = {
  url: required(either(func, rules.httpUrl)),
  timeout: integer(1),
  failoverOn: listOf(integer(300, 599)),
  maxConnections: integer(1),
  maxQueued: integer(0),
  keepAlive: boolean,
  proxy: either(oneOf('env'), proxyUrl),
  tls: tlsRule,
  forwardPath: boolean,
  forwardQuery: boolean,
  headers: either(func, recordOf(either(rules.headerValue, func), settableHeader)),
  soapHeaders: either(func, markup),
  basicAuth: object({
    username: required(matching('a string without a colon', /^[^:]*$/)),
    password: required(string)
  }),
  hmac: object(signingShape),
  security: securityRule,
  soapVersion: oneOf('1.1', '1.2', 'none'),
  addressing: oneOf('1.0', '2004/08', 'none'),
  charset: check('a known charset', value => typeof value === 'string' && isKnownCharset(value)),
  xmlDeclaration: boolean,
  mtom: oneOf(true, false, 'inline'),
  rewriteTo: either(boolean, text),
  cookies: either(
    oneOf('pass', 'jar'),
    check('cookieJar()', value => value instanceof Jar)
  ),
  session: object({ login: required(func), isExpired: required(func) }),
  forwardTenant: boolean,
  inspectors: listOf(object({ beforeSend: func, afterReply: func, onError: func })),
  repairReply: func
}

export type EndpointOption = string | URL | EndpointOptions

export const endpointRule = either(rules.httpUrl, object(endpointShape))

export const toEndpointOptions = (option: EndpointOption): EndpointOptions =>
  typeof option === 'string' || option instanceof URL ? { url: option } : option

/** Refuses options that are each valid, but contradict one another. */
export function requireConsistent(owner: string, options: EndpointOptions): void {
  const { url, tls, session, cookies, basicAuth, hmac, mtom, soapVersion } = options
  if (mtom === true && soapVersion === 'none') {
    throw new TypeError(`${owner}.mtom: expected SOAP with it, got soapVersion "none"`)
  }
  if (session !== undefined && cookies === 'pass') {
    throw new TypeError(`${owner}.cookies: expected 'jar' or cookieJar() with a session, got "pass"`)
  }
  if (basicAuth !== undefined && hmac?.scheme === 'amx') {
    throw new TypeError(`${owner}: basicAuth and the amx scheme both need the Authorization header`)
  }
  if (options.security !== undefined && options.soapVersion === 'none') {
    throw new TypeError(`${owner}.security: expected SOAP with it, got soapVersion "none"`)
  }
  if (tls !== undefined && typeof url !== 'function' && new URL(url).protocol !== 'https:') {
    throw new TypeError(`${owner}.tls: expected an https url with it, got an http one`)
  }
}
