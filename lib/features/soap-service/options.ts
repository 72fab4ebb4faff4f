import type { Awaitable } from '../../platform/awaitable.js'
import type { SoapFault } from '../../message/faults/fault.js'
import {
  boolean,
  either,
  func,
  integer,
  listOf,
  object,
  oneOf,
  recordOf,
  required,
  string,
  text,
  check,
  type Shape
} from '../../platform/options/check.js'
import * as rules from '../../message/option-rules.js'
import type { ReadingOptions } from '../../pipeline/stage.js'
import type { Args, Loose, SoapMessage } from '../../message/soap/types.js'
import { wsdlRule, type WsdlSource } from '../../contract/wsdl/option.js'
import type { PublishingOptions } from '../../contract/wsdl/publish.js'
import { isNcName } from '../../message/xml/qname.js'

export interface Call<Request, Reply> {
  operation: string
  /** Typed by the schema if there is a `wsdl`; otherwise `message.args`. */
  args: Args
  message: SoapMessage
  request: Request
  reply: Reply
  /** What `instance.create` made for this call. */
  instance: Loose
}

export interface CallHooks<Request, Reply> {
  /** Runs before the handler. An object that it returns replaces the arguments. */
  beforeCall?: (call: Call<Request, Reply>) => Awaitable<Args | undefined | void>
  /** Runs after the handler. Anything but `undefined` that it returns replaces the result. */
  afterCall?: (call: Call<Request, Reply> & { result: Loose }) => unknown
}

/** Returns the content of the response element as a plain object, or the whole Body as `xml`. */
export type Handler<Request, Reply> = (call: Call<Request, Reply>) => unknown

export interface OperationOptions<Request, Reply> extends CallHooks<Request, Reply> {
  handler: Handler<Request, Reply>
  element?: string
  action?: string
  oneWay?: boolean
}

export interface SoapServiceOptions<Request, Reply>
  extends ReadingOptions, PublishingOptions, CallHooks<Request, Reply> {
  path: string
  operations: Record<string, Handler<Request, Reply> | OperationOptions<Request, Reply>>
  wsdl?: WsdlSource
  /** The namespace of the operations' elements, where no WSDL gives it. Default: any. */
  namespace?: string
  /** Answers what no operation does. */
  fallback?: Handler<Request, Reply>
  /** Header blocks that the handlers act on, so that callers may mark them mustUnderstand. */
  understands?: string[]
  /** Actors or roles that the service plays, beside the ultimate receiver and "next". */
  roles?: string[]
  /** Turns an error other than a SoapFault into one. If it returns nothing, the caller learns nothing of the error. */
  mapError?: (error: Loose, call: Call<Request, Reply>) => Awaitable<SoapFault | null | undefined | void>
  instance?: {
    create: (call: Omit<Call<Request, Reply>, 'instance'>) => unknown
    release?: (instance: Loose, call: Call<Request, Reply>) => unknown
  }
  /** Milliseconds for which a hook, `mapError` or `instance` is waited for. Default 30000. Handlers have no limit. */
  hookTimeout?: number
  /** Takes a body whose Content-Type is missing or `text/plain` as XML, for every guard too. */
  assumeXml?: boolean
  /** Starts every reply and fault with an XML declaration. */
  xmlDeclaration?: boolean
  /** Sends binary values as MTOM attachments: always, or with `'mirror'` only to callers that sent MTOM. */
  mtom?: boolean | 'mirror'
}

const hooks = { beforeCall: func, afterCall: func }

export const serviceShape: Shape = {
  ...rules.reading,
  ...hooks,
  path: required(rules.routePath),
  operations: required(
    recordOf(
      either(func, object({ ...hooks, handler: required(func), element: rules.name, action: string, oneWay: boolean })),
      check('an XML name', name => isNcName(name as string))
    )
  ),
  wsdl: wsdlRule,
  publicUrl: rules.httpUrl,
  namespace: string,
  fallback: func,
  understands: listOf(rules.name),
  roles: listOf(text),
  mapError: func,
  instance: object({ create: required(func), release: func }),
  hookTimeout: integer(1),
  assumeXml: boolean,
  xmlDeclaration: boolean,
  mtom: oneOf(true, false, 'mirror')
}
