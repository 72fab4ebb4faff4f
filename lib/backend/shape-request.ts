// Changes an outgoing message into what its backend needs.
import { refusal } from '../message/faults/refusals.js'
import type { HttpHeaders } from '../message/http/headers.js'
import { writeAction } from '../message/soap/action.js'
import { addressingBlock } from '../message/soap/addressing.js'
import { bridge } from '../message/soap/bridge.js'
import { Message } from '../message/soap/message.js'
import type { SoapVersion } from '../message/soap/namespaces.js'
import { writeEnvelope } from '../message/soap/envelope.js'
import { repack, type Packaged } from '../message/soap/packaging.js'
import { markupFrom } from '../message/xml/app-markup.js'
import { encodeDocument } from '../message/xml/charset.js'
import { replaceElement, replaceText, type Splice } from '../message/xml/edit.js'
import { escapeContent, type Xml } from '../message/xml/markup.js'
import { toArray } from '../platform/options/check.js'

export const joinMarkup = (blocks: Xml | Xml[] | null | undefined): string =>
  toArray(blocks)
    .map(block => markupFrom('soapHeaders', block))
    .join('')

export const removal = (message: Message, elements: number[]): Splice[] =>
  elements.map(element => replaceElement(message.index, element, ''))

/** The message without the credentials that this gateway has consumed. It is a copy if there were any. */
export function withoutCredentials(message: Message): Message {
  if (message.credentials.length === 0) return message
  const copy = message.copy()
  copy.splice(
    removal(
      copy,
      message.credentials.flatMap(name => copy.headerElements(name).filter(block => name.isOwn?.(copy, block) ?? true))
    )
  )
  return copy
}

/** Adds header blocks, in place of any of their names, so that a caller cannot supply its own beside them. */
export function setHeaders(message: Message, markup: string): void {
  if (markup === '' || message.version === null) return
  const added = Message.of(writeEnvelope(message.version, '', markup), message.version)
  const replaced = added.headerElements().flatMap(element => message.headerElements(added.index.qname(element)))
  message.splice([...removal(message, replaced), message.headerAddition(markup)])
}

export function restateAction(message: Message, headers: HttpHeaders): void {
  writeAction(message, headers, message.action)
  // Later changes may alter it again, so it is taken from the message as that is sent.
  headers['content-type'] = undefined
}

export function convertVersion(message: Message, version: SoapVersion | null, headers: HttpHeaders): void {
  if (message.version === version) return
  if (message.bodyElement === null && version === null) {
    throw refusal('InvalidEnvelope', 'The Body is empty, so there is no XML to send')
  }
  bridge(message, version)
  delete headers.soapaction
  restateAction(message, headers)
}

/** A message without addressing is left so: a backend that does not expect it may refuse it. */
export function setDestination(message: Message, to: string): void {
  const { addressing } = message
  if (addressing === null || addressing.to === to) return
  const block = addressing.blocks.get('To')
  message.splice([
    block === undefined
      ? message.headerAddition(addressingBlock(addressing.version, 'To', escapeContent(to)))
      : replaceText(message.index, block, to)
  ])
}

export function inCharset(message: Message, charset: string): Packaged {
  return repack(message.unpacked, encodeDocument(message.text(), charset), { charset })
}
