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
import type { Loose } from '../../message/soap/types.js'
import { wsdlRule, type WsdlSource } from '../../contract/wsdl/option.js'
import type { PublishingOptions } from '../../contract/wsdl/publish.js'
import { isNcName } from '../../message/xml/qname.js'
import type { Declared, Making } from '../../platform/app-types.js'
import type { Call, CallHooks, Handler, OperationOptions } from './handlers.js'

export type { Call, OperationOptions }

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
    create: (call: Omit<Call<Request, Reply>, 'instance'>) => Making<'instance'>
    release?: (instance: Declared<'instance'>, call: Call<Request, Reply>) => unknown
  }
  /** Milliseconds for which a hook, `mapError` or `instance` is waited for. Default 30000. Handlers have no limit. */
  hookTimeout?: number
  /** Takes a body whose Content-Type is missing or `text/plain` as XML, for every guard too. */
  assumeXml?: boolean
  /** Forgives the commonest wrong values: an empty number, boolean or date, `True`, and a date for a dateTime. */
  lenient?: boolean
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
  page: boolean,
  namespace: string,
  fallback: func,
  understands: listOf(rules.name),
  roles: listOf(text),
  mapError: func,
  instance: object({ create: required(func), release: func }),
  hookTimeout: integer(1),
  assumeXml: boolean,
  lenient: boolean,
  xmlDeclaration: boolean,
  mtom: oneOf(true, false, 'mirror')
}
