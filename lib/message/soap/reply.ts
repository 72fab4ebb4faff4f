import { forNewBody, headerText, type HttpHeaders } from '../http/headers.js'
import { inflate } from '../http/inflate.js'
import { mayCarryXml, parseMediaType } from '../http/media-type.js'
import type { HttpReply } from '../http/reply.js'
import { DEFAULT_LIMITS, type Limits } from '../xml/limits.js'
import { contentTypeFor } from './envelope.js'
import { Message } from './message.js'
import type { SoapVersion } from './namespaces.js'

/** For replies that must be read whole, to be checked or changed. */
export const REPLY_LIMITS: Limits = { ...DEFAULT_LIMITS, bodyLimit: 64 * 1_048_576, depth: 512, parts: 1000 }

export function isXmlReply(headers: HttpHeaders): boolean {
  return mayCarryXml(parseMediaType(headerText(headers, 'content-type')))
}

/** Some servers end an empty reply with a line break. */
export const isBlank = (body: Buffer): boolean => body.length < 16 && body.toString().trim() === ''

/** Returns `null` for a reply that is empty or not XML. */
export function readReply(status: number, headers: HttpHeaders, body: Buffer, limits = REPLY_LIMITS): Message | null {
  if (!isXmlReply(headers)) return null
  const bytes = inflate(body, headerText(headers, 'content-encoding'), limits.bodyLimit)
  if (isBlank(bytes)) return null
  const message = Message.read({ bytes, contentType: headerText(headers, 'content-type')! }, limits, 'reply')
  return message && Object.assign(message, { status, httpHeaders: headers, action: message.addressing?.action ?? null })
}

/** The HTTP form of a reply whose message has been changed. */
export function replyOf(message: Message): HttpReply {
  return { status: message.status, headers: forNewBody(message.httpHeaders, message.contentType), body: message.bytes }
}

export function xmlReply(status: number, version: SoapVersion | null, markup: string): HttpReply & { body: Buffer } {
  return { status, headers: { 'content-type': contentTypeFor(version) }, body: Buffer.from(markup) }
}
