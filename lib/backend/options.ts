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
import type { AddressingVersion, SoapVersion } from '../message/soap/namespaces.js'
import type { EditableMessage, EditableReply, Loose, SoapMessage, SoapReply } from '../message/soap/types.js'
import { isKnownCharset } from '../message/xml/charset.js'
import { Xml } from '../message/xml/markup.js'
import { Jar, type CookieJar } from './cookie-jar.js'

/** What computed headers and inspectors know of a call. */
export interface OutboundCall {
  message: SoapMessage
  tenant: Tenant | null
  /** The request that the call is made for, if the kit knows of one. */
  request: Loose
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

export interface CallOptions {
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

export interface TlsOptions {
  ca?: string | Buffer | Array<string | Buffer>
  cert?: string | Buffer
  key?: string | Buffer
  pfx?: Buffer
  passphrase?: string
  servername?: string
  minVersion?: 'TLSv1' | 'TLSv1.1' | 'TLSv1.2' | 'TLSv1.3'
  ciphers?: string
  rejectUnauthorized?: boolean
}

export interface EndpointOptions {
  url: string | URL
  /** Milliseconds until the reply is in, or between the chunks of one that is streamed. Default 60000. */
  timeout?: number
  tls?: TlsOptions
  headers?: Computed<Record<string, Computed<string> | undefined>>
  /** They replace any of the same name in the message. */
  soapHeaders?: Computed<Xml | Xml[]>
  basicAuth?: { username: string; password: string }
  hmac?: SigningOptions
  /** `'none'` is plain XML. Default: the message's own; `'1.1'` for content given to `call()`. */
  soapVersion?: SoapVersion | 'none'
  /** Adds, converts or removes WS-Addressing headers. Default: they pass as they are. */
  addressing?: AddressingVersion | 'none'
  charset?: string
  /** Sets `wsa:To` to this endpoint's URL, or to the given address. */
  rewriteTo?: boolean | string
  /** Default `'pass'`; `'jar'` with a `session`. */
  cookies?: 'pass' | 'jar' | CookieJar
  session?: SessionOptions
  /** False keeps the current tenant's headers from being added. */
  forwardTenant?: boolean
  inspectors?: EndpointInspector[]
}

const markup = oneOrMore(check('xml', value => value instanceof Xml))
const settableHeader = check(
  "an HTTP header name that is not the connection's own",
  name =>
    rules.headerName.accepts(name) &&
    !/^(?:content-length|transfer-encoding|connection|keep-alive|upgrade|expect)$/i.test(name as string)
)
const pem = either(
  text,
  check('a Buffer', value => Buffer.isBuffer(value))
)

export const callShape: Shape = {
  action: string,
  headers: recordOf(rules.headerValue, settableHeader),
  soapHeaders: markup,
  signal: anything
}

const endpointShape: Shape = {
  url: required(rules.httpUrl),
  timeout: integer(1),
  tls: object({
    ca: oneOrMore(pem),
    cert: pem,
    key: pem,
    pfx: pem,
    passphrase: string,
    servername: text,
    ciphers: text,
    minVersion: oneOf('TLSv1', 'TLSv1.1', 'TLSv1.2', 'TLSv1.3'),
    rejectUnauthorized: boolean
  }),
  headers: either(func, recordOf(either(rules.headerValue, func), settableHeader)),
  soapHeaders: either(func, markup),
  basicAuth: object({
    username: required(matching('a string without a colon', /^[^:]*$/)),
    password: required(string)
  }),
  hmac: object(signingShape),
  soapVersion: oneOf('1.1', '1.2', 'none'),
  addressing: oneOf('1.0', '2004/08', 'none'),
  charset: check('a known charset', value => typeof value === 'string' && isKnownCharset(value)),
  rewriteTo: either(boolean, text),
  cookies: either(
    oneOf('pass', 'jar'),
    check('cookieJar()', value => value instanceof Jar)
  ),
  session: object({ login: required(func), isExpired: required(func) }),
  forwardTenant: boolean,
  inspectors: listOf(object({ beforeSend: func, afterReply: func, onError: func }))
}

export type EndpointOption = string | URL | EndpointOptions

export const endpointRule = either(rules.httpUrl, object(endpointShape))

export const toEndpointOptions = (option: EndpointOption): EndpointOptions =>
  typeof option === 'string' || option instanceof URL ? { url: option } : option
