// The Security header: which one is ours, and how one is written.
import { randomUUID } from 'node:crypto'
import { unauthorized } from '../../message/faults/refusals.js'
import { isForThisNode, roleOf } from '../../message/soap/header-rules.js'
import type { Message } from '../../message/soap/message.js'
import { SOAP, WSSE, WSU } from '../../message/soap/namespaces.js'
import { replaceElement, type Splice } from '../../message/xml/edit.js'
import { NONE } from '../../message/xml/layout.js'

export const WSS = 'http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-'
export const WSSE11 = 'http://docs.oasis-open.org/wss/oasis-wss-wssecurity-secext-1.1.xsd'
export const BASE64_ENCODING = `EncodingType="${WSS}soap-message-security-1.0#Base64Binary"`

export const SECURITY_HEADER = { namespace: WSSE, localName: 'Security' }

/** Random, so that two messages with the same content and time are not taken for a replay. */
export const newId = (): string => `id-${randomUUID()}`

/** A node with an actor of its own leaves the header that names none to the backend. */
export const isOwnHeader = (message: Message, block: number, actor?: string): boolean =>
  actor === undefined ? isForThisNode(message, block) : roleOf(message, block) === actor

export const securityHeaders = (message: Message, actor?: string): number[] =>
  message.headerElements(SECURITY_HEADER).filter(block => isOwnHeader(message, block, actor))

/** This node's Security header, or `NONE`. */
export function securityHeader(message: Message, actor?: string): number {
  const [header = NONE, second] = securityHeaders(message, actor)
  if (second !== undefined) throw unauthorized('the Security header for this node is repeated')
  return header
}

export const securityRemoval = (message: Message, actor?: string): Splice[] =>
  securityHeaders(message, actor).map(block => replaceElement(message.index, block, ''))

/** The splice that adds a Security header. Its content may use the prefixes wsse and wsu. */
export function securityAddition(message: Message, content: string, mustUnderstand: boolean): Splice {
  const flag = mustUnderstand ? ` xmlns:env="${SOAP[message.version!].envelope}" env:mustUnderstand="1"` : ''
  return message.headerAddition(
    `<wsse:Security xmlns:wsse="${WSSE}" xmlns:wsu="${WSU}"${flag}>${content}</wsse:Security>`
  )
}
