// Makes a message that has been checked into what its readers get: what was signed, and nothing that could change its meaning.
import type { Message } from '../../message/soap/message.js'
import { inlineMtom } from '../../message/soap/mtom.js'
import { applySplices, replaceElement } from '../../message/xml/edit.js'
import { NONE } from '../../message/xml/xml-index.js'
import { encryptedData } from './encrypted-body.js'
import { securityRemoval } from './header.js'

/** A signature covers MTOM's attachments as base64, in the places of their xop:Include elements. */
export function withMtomInline(message: Message): Message {
  if (message.unpacked.multipart === undefined) return message
  const copy = message.copy()
  inlineMtom(copy)
  return copy
}

const COMMENT = /<!\[CDATA\[[^]*?\]\]>|<\?[^]*?\?>|([\]\r]?)<!--[^]*?-->/g
/** What stood before a comment must not join what follows it into "]]>" or one line break. */
const BEFORE_COMMENT: Record<string, string> = { '': '', ']': '&#93;', '\r': '\n' }

/**
 * Anyone can put a comment into a signed value, or move the value into an attachment, and the signature still holds.
 * A filter or a backend might then read only a piece of it, so both are undone.
 */
export function unwrap(message: Message, content: string | undefined, actor?: string): void {
  inlineMtom(message)
  const splices = securityRemoval(message, actor)
  const data = encryptedData(message)
  if (content !== undefined && data !== NONE) splices.push(replaceElement(message.index, data, content))
  message.splice(splices)
  if (!message.index.bytes.includes('<!--')) return
  const markup = applySplices(message.index, []).toString()
  message.rewrite(
    Buffer.from(
      markup.replace(COMMENT, (found, before?: string) => (before === undefined ? found : BEFORE_COMMENT[before]))
    )
  )
}
