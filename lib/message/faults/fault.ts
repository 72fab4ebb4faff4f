import { checkOptions, anything, integer, oneOf, required, string, check } from '../../platform/options/check.js'
import { isName, parseName, type QName } from '../xml/qname.js'
import type { Xml } from '../xml/markup.js'

export const KIT_NAMESPACE = 'urn:fastify-soap-kit'

const CODES = ['Sender', 'Receiver', 'MustUnderstand', 'VersionMismatch', 'DataEncodingUnknown'] as const
export type FaultCode = (typeof CODES)[number]

export interface SoapFaultOptions {
  code: FaultCode
  reason: string
  /** `{namespace}local`, or a bare name. */
  subcode?: string
  /** Markup, or an object whose keys are the detail's elements. */
  detail?: Xml | Record<string, unknown> | string
  /** The HTTP status. Default 500. */
  status?: number
  /** For the log; never sent to the caller. */
  cause?: unknown
}

const shape = {
  code: required(oneOf(...CODES)),
  reason: required(string),
  subcode: check('a name such as OutOfStock or {urn:shop}OutOfStock', isName),
  detail: anything,
  status: integer(400, 599),
  cause: anything
}

/**
 * A failure that the caller is meant to see, written in the caller's SOAP version.
 *
 * @example
 * throw new SoapFault({ code: 'Sender', reason: 'Division by zero', detail: { DivideFault: { reason: 'b is 0' } } })
 */
export class SoapFault extends Error {
  override readonly name = 'SoapFault'
  readonly code: FaultCode
  readonly reason: string
  readonly subcode: string | undefined
  readonly detail: SoapFaultOptions['detail']
  readonly status: number | undefined

  constructor(options: SoapFaultOptions) {
    checkOptions('SoapFault', options, shape)
    super(options.reason, options.cause === undefined ? undefined : { cause: options.cause })
    this.code = options.code
    this.reason = options.reason
    this.subcode = options.subcode
    this.detail = options.detail
    this.status = options.status
  }
}

/** A bare subcode is in the kit's namespace, since SOAP 1.2 wants a qualified one. */
export function subcodeOf(fault: SoapFault): QName | undefined {
  if (fault.subcode === undefined) return undefined
  const { namespace, localName } = parseName(fault.subcode)
  return { namespace: namespace || KIT_NAMESPACE, localName }
}
