import { isDeepStrictEqual } from 'node:util'
import type { Awaitable } from '../../platform/awaitable.js'
import { refusal } from '../../message/faults/refusals.js'
import { messageOf } from '../../platform/errors/describe.js'
import { headerLines, headerText } from '../../message/http/headers.js'
import { either, func, oneOrMore, required, text, toArray, variant } from '../../platform/options/check.js'
import * as rules from '../../message/option-rules.js'
import type { Exchange } from '../../pipeline/exchange.js'
import type { Message } from '../../message/soap/message.js'
import type { SoapMessage } from '../../message/soap/types.js'
import { parseName, type QName } from '../../message/xml/qname.js'
import { NONE } from '../../message/xml/layout.js'
import type { Node } from '../../message/xpath/node.js'
import { compileText, type Found } from '../../message/xpath/texts.js'
import { isSplit } from './split-text.js'

export type TenantSource<Request> =
  | { httpHeader: string }
  | { soapHeader: string }
  | { xpath: string; namespaces?: Record<string, string> }
  | ((request: Request, message: SoapMessage | null) => unknown)

export const sourcesRule = oneOrMore(
  either(
    func,
    variant('httpHeader', { httpHeader: rules.headerName }),
    variant('soapHeader', { soapHeader: rules.name }),
    variant('xpath', { xpath: required(text), namespaces: rules.namespaces })
  )
)

/** A value, and the place that it came from. */
export interface Reading {
  value: unknown
  httpHeader?: string
  /** An element or an attribute. */
  node?: Node
  /** The element of which it is one text node. */
  textOf?: number
}

/** A value that several sources may give. */
export interface Sources {
  /** Names them for errors. */
  description: string
  httpHeaders: string[]
  soapHeaders: QName[]
  readsMessage: boolean
  /** Everything that was found. A Sender fault if the sources disagree. */
  read: (exchange: Exchange) => Awaitable<Reading[]>
}

type Read = (exchange: Exchange) => Awaitable<Reading[]>

/** A field may be an element with children. */
function requirePlain({ tree, index }: Message, node: Node, subject: string, isId: boolean): void {
  if (!isId && node >= 0 && index.hasChildren(node)) return
  if (isSplit(tree, node)) throw refusal('InvalidTenant', `${subject} must be plain text`)
}

function readElement(message: Message, element: number, isId: boolean): Reading {
  const { index } = message
  return {
    value: !isId && index.hasChildren(element) ? message.values().value(element) : index.text(element).trim(),
    node: element
  }
}

function readFound(message: Message, { text, selected, sources }: Found, isId: boolean): Reading {
  if (selected !== undefined && selected > 0) return readElement(message, selected, isId)
  const { tree } = message
  // A copy, as a part of a string keeps the whole alive, and a tenant outlives its message.
  const value = Buffer.from(text.trim()).toString()
  // Only a node that holds the value and nothing else has been verified, and so may go on to backends.
  const [node] = sources
  if (sources.length !== 1 || node === 0 || (node > 0 && message.index.hasChildren(node))) return { value }
  if (tree.stringValue(node).trim() !== value) return { value }
  return tree.leafKind(node) === 'text' ? { value, textOf: tree.parent(node) } : { value, node }
}

function compileSource(source: TenantSource<never>, path: string, subject: string, isId: boolean): Read {
  if (typeof source === 'function') {
    return async exchange => [{ value: await source(exchange.request as never, exchange.message) }]
  }
  if ('httpHeader' in source) {
    const name = source.httpHeader.toLowerCase()
    return ({ raw, headers }) => {
      if (headerLines(raw.rawHeaders, name).length > 1) {
        throw refusal('RepeatedHeader', `The HTTP header ${source.httpHeader} is repeated`)
      }
      return [{ value: headerText(headers, name)?.trim(), httpHeader: name }]
    }
  }
  if ('soapHeader' in source) {
    const name = parseName(source.soapHeader)
    return ({ message }) => {
      const element = message?.headerElement(name) ?? NONE
      if (element === NONE) return []
      requirePlain(message!, element, subject, isId)
      return [readElement(message!, element, isId)]
    }
  }
  let select: ReturnType<typeof compileText>
  try {
    select = compileText(source.xpath, source.namespaces)
  } catch (cause) {
    throw new TypeError(`${path}: ${messageOf(cause)}`, { cause })
  }
  return ({ message }) => {
    if (message === null) return []
    const found = select(message.tree)
    if (found.isRepeated) throw refusal('InvalidTenant', `${subject} is repeated in the message`)
    for (const node of found.sources) requirePlain(message, node, subject, isId)
    const readings = [readFound(message, found, isId)]
    message.forgetXPath()
    return readings
  }
}

function describe(source: TenantSource<never>): string[] {
  if (typeof source === 'function') return []
  return [
    'httpHeader' in source
      ? `the HTTP header ${source.httpHeader}`
      : 'soapHeader' in source
        ? `the SOAP header ${source.soapHeader}`
        : 'the message'
  ]
}

/** `field` is unset for the tenant's id, which is always text. */
export function compileSources(given: TenantSource<never> | Array<TenantSource<never>>, field?: string): Sources {
  const sources = toArray(given)
  const subject = field === undefined ? 'The tenant' : `The field ${field}`
  const reads = sources.map(source =>
    compileSource(
      source,
      `tenantContext.${field === undefined ? 'from' : `fields.${field}`}`,
      subject,
      field === undefined
    )
  )

  function agreed(lists: Reading[][]): Reading[] {
    const readings = (lists.length === 1 ? lists[0] : lists.flat()).filter(
      ({ value }) => value !== undefined && value !== null && value !== ''
    )
    for (const reading of readings) {
      if (field === undefined && (typeof reading.value === 'number' || typeof reading.value === 'bigint')) {
        reading.value = String(reading.value)
      }
      if (reading !== readings[0] && !isDeepStrictEqual(reading.value, readings[0].value)) {
        throw refusal('InvalidTenant', `${subject} is given in several places, and they disagree`)
      }
    }
    return readings
  }

  const hasFunction = sources.some(source => typeof source === 'function')
  return {
    description: sources.flatMap(describe).join(' or '),
    httpHeaders: sources.flatMap(source => ('httpHeader' in source ? [source.httpHeader.toLowerCase()] : [])),
    soapHeaders: sources.flatMap(source => ('soapHeader' in source ? [parseName(source.soapHeader)] : [])),
    readsMessage: sources.some(source => !('httpHeader' in source)),
    read: hasFunction
      ? async exchange => agreed(await Promise.all(reads.map(async read => await read(exchange))))
      : exchange => agreed(reads.map(read => read(exchange) as Reading[]))
  }
}
