import {
  anything,
  check,
  checkOptions,
  integer,
  listOf,
  oneOf,
  optionError,
  recordOf,
  required,
  string
} from '../../platform/options/check.js'
import type { Loose } from '../soap/types.js'
import { isName, parseName, type QName } from '../xml/qname.js'
import type { Xml } from '../xml/markup.js'
import { FAULT_CODES, isNumericCode, KIT_NAMESPACE, splitFaultcode, subcodeText, type FaultCode } from './fault-code.js'

export interface SoapFaultOptions {
  code: FaultCode
  reason: string
  /** `{namespace}local`, or a bare name. */
  subcode?: string
  /** The subcode and those nested in it, outermost first. */
  subcodes?: readonly string[]
  /** `{namespace}local`: the SOAP 1.1 faultcode itself. It also stands in for a missing `code` or `subcode`. */
  faultcode?: string
  /** Markup, or an object whose keys are the detail's elements. */
  detail?: Xml | Record<string, unknown> | string
  /** The language of the reason. Default "en". */
  language?: string
  /** The reason in other languages, by language. SOAP 1.1 has no place for them. */
  translations?: Record<string, string>
  /** The URI of the node that failed: SOAP 1.2's Node, and SOAP 1.1's faultactor. */
  node?: string
  /** The role in which that node acted. */
  role?: string
  /** The HTTP status. Default 500. */
  status?: number
  /** For the log; never sent to the caller. */
  cause?: unknown
}

export const isLanguage = (value: unknown): value is string =>
  typeof value === 'string' && /^[A-Za-z]{1,8}(?:-[A-Za-z\d]{1,8}){0,8}$/.test(value)

const subcodeRule = check('a name such as OutOfStock or {urn:shop}OutOfStock', isName)
const languageRule = check('a language tag such as de or pt-BR', isLanguage)

const shape = {
  code: required(oneOf(...FAULT_CODES)),
  reason: required(string),
  subcode: subcodeRule,
  subcodes: listOf(subcodeRule),
  faultcode: check(
    'a name written {namespace}local',
    value => typeof value === 'string' && (isName(value) || isNumericCode(value))
  ),
  detail: anything,
  language: languageRule,
  translations: recordOf(string, languageRule),
  node: string,
  role: string,
  status: integer(400, 599),
  cause: anything
}
const shapeWithFaultcode = { ...shape, code: oneOf(...FAULT_CODES) }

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
  // Set only where they say something, so that the log's line for a plain fault stays short.
  declare readonly faultcode?: string
  declare readonly subcodes?: readonly string[]
  declare readonly language?: string
  declare readonly translations?: Record<string, string>
  declare readonly node?: string
  declare readonly role?: string
  /** Of a fault that a `soapClient` got: its detail as plain values, keyed as a handler would throw it. */
  declare data?: Loose

  constructor(options: SoapFaultOptions | (Omit<SoapFaultOptions, 'code'> & { code?: FaultCode; faultcode: string })) {
    checkOptions('SoapFault', options, options?.faultcode === undefined ? shape : shapeWithFaultcode)
    super(options.reason, options.cause === undefined ? undefined : { cause: options.cause })
    const { faultcode, subcodes = [], language, translations, node, role } = options
    const implied = faultcode === undefined ? undefined : splitFaultcode(parseName(faultcode))
    this.code = options.code ?? implied!.code
    this.reason = options.reason
    this.subcode = options.subcode ?? subcodes[0] ?? (implied?.subcode && subcodeText(implied.subcode))
    this.detail = options.detail
    this.status = options.status
    if (subcodes.length > 0 && subcodes[0] !== this.subcode) {
      throw optionError('SoapFault.subcodes[0]', 'the same name as subcode', subcodes[0])
    }
    if (this.subcode !== undefined) this.subcodes = [this.subcode, ...subcodes.slice(1)]
    for (const [name, value] of Object.entries({ faultcode, language, translations, node, role })) {
      if (value !== undefined) Object.assign(this, { [name]: value })
    }
  }
}

/** The same fault with some members changed. */
export function amended(fault: SoapFault, changes: Partial<SoapFaultOptions>): SoapFault {
  const { code, reason, subcodes, faultcode, detail, language, translations, node, role, status, cause } = fault
  return new SoapFault({
    code,
    reason,
    subcodes,
    faultcode,
    detail,
    language,
    translations,
    node,
    role,
    status,
    cause,
    ...changes
  })
}

/** A bare subcode is in the kit's namespace, since SOAP 1.2 wants a qualified one. */
export function qualifiedSubcode(subcode: string): QName {
  const { namespace, localName } = parseName(subcode)
  return { namespace: namespace || KIT_NAMESPACE, localName }
}

export const subcodeOf = ({ subcode }: SoapFault): QName | undefined =>
  subcode === undefined ? undefined : qualifiedSubcode(subcode)
