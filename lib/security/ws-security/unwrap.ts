// Makes a message that has been checked into what its readers get: what was signed, and nothing that could change its meaning.
import type { Message } from '../../message/soap/message.js'
import { inlineMtom } from '../../message/soap/mtom.js'
import { applySplices, replaceElement } from '../../message/xml/edit.js'
import { NONE } from '../../message/xml/layout.js'
import { encryptedData } from './encrypted-body.js'
import { securityRemoval } from './header.js'

/** A signature covers MTOM's attachments as base64, in the places of their xop:Include elements. */
export function withMtomInline(message: Message): Message {
  if (message.unpacked.multipart === undefined) return message
  const copy = message.copy()
  inlineMtom(copy)
  return copy
}

const MARKUP = /<\?[^]*?\?>|([\]\r]?)(?:<!--[^]*?-->|<!\[CDATA\[([^]*?)\]\]>)/g
/** What stood before a comment or section must not join what follows into "]]>" or one line break. */
const BEFORE: Record<string, string> = { '': '', ']': '&#93;', '\r': '\n' }
const AFTER_START_TAG = /(?<=<[^<>/!?][^<>]*>)/y

function joinText(
  found: string,
  before: string | undefined,
  data: string | undefined,
  at: number,
  all: string
): string {
  if (before === undefined) return found
  if (data === undefined) return BEFORE[before]
  AFTER_START_TAG.lastIndex = at
  const isWholeValue = before === '' && all.startsWith('</', at + found.length) && AFTER_START_TAG.test(all)
  if (isWholeValue) return found
  return BEFORE[before] + data.replace(/\r\n?/g, '\n').replace(/[&<>\]]/g, mark => `&#${mark.charCodeAt(0)};`)
}

/**
 * Anyone can split a signed value with a comment or a CDATA section, or move it into an attachment, and the signature
 * still holds. A filter or a backend might then read only a piece of it, so all three are undone.
 */
export function unwrap(message: Message, content: string | undefined, actor?: string): void {
  inlineMtom(message)
  const splices = securityRemoval(message, actor)
  const data = encryptedData(message)
  if (content !== undefined && data !== NONE) splices.push(replaceElement(message.index, data, content))
  message.splice(splices)
  if (!message.index.bytes.includes('<!')) return
  message.rewrite(Buffer.from(applySplices(message.index, []).toString().replace(MARKUP, joinText)))
}
