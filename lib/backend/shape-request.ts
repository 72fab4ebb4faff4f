// Changes an outgoing message into what its backend needs.
import { randomUUID } from 'node:crypto'
import { refusal } from '../message/faults/refusals.js'
import type { HttpHeaders } from '../message/http/headers.js'
import { writeAction } from '../message/soap/action.js'
import { addressingBlock } from '../message/soap/addressing.js'
import { bridge } from '../message/soap/bridge.js'
import { Message } from '../message/soap/message.js'
import {
  ADDRESSING,
  versionOfAddressing,
  type AddressingVersion,
  type SoapVersion
} from '../message/soap/namespaces.js'
import { writeEnvelope } from '../message/soap/envelope.js'
import { repack, type Packaged } from '../message/soap/packaging.js'
import { markupFrom } from '../message/xml/app-markup.js'
import { encodeDocument } from '../message/xml/charset.js'
import { applySplices, replaceElement, replaceText, type Splice } from '../message/xml/edit.js'
import { escapeContent, type Xml } from '../message/xml/markup.js'
import { toArray } from '../platform/options/check.js'

export const joinMarkup = (blocks: Xml | Xml[] | null | undefined): string =>
  toArray(blocks)
    .map(block => markupFrom('soapHeaders', block))
    .join('')

export const removal = (message: Message, elements: number[]): Splice[] =>
  elements.map(element => replaceElement(message.index, element, ''))

export const addressingElements = (message: Message): number[] =>
  message.headerElements().filter(element => versionOfAddressing(message.index.namespace(element)) !== null)

/** The message without the credentials that this gateway has consumed. It is a copy if there were any. */
export function withoutCredentials(message: Message): Message {
  if (message.credentials.length === 0) return message
  const copy = message.copy()
  copy.splice(
    removal(
      copy,
      message.credentials.flatMap(name => copy.headerElements(name))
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

function restateAction(message: Message, headers: HttpHeaders): void {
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

/** Gives a request the addressing headers of one version, or none. Replies come back on the connection in any case. */
export function convertAddressing(
  message: Message,
  version: AddressingVersion | 'none',
  to: string,
  headers: HttpHeaders
): void {
  const { addressing } = message
  if (
    message.version === null ||
    (addressing === null ? version === 'none' : addressing.version === version && addressing.action !== undefined)
  ) {
    return
  }
  const splices = removal(message, addressingElements(message))
  if (version !== 'none') {
    const block = (name: string, text: string | null): string =>
      text === null ? '' : addressingBlock(version, name, escapeContent(text))
    splices.push(
      message.headerAddition(
        block('Action', message.action) +
          block('MessageID', addressing?.messageId ?? `urn:uuid:${randomUUID()}`) +
          addressingBlock(version, 'ReplyTo', `<a:Address>${ADDRESSING[version].anonymous}</a:Address>`) +
          block('To', to)
      )
    )
  }
  message.splice(splices)
  // wsa:Action may have been the only place that had it.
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
  return repack(message.unpacked, encodeDocument(applySplices(message.index, []).toString(), charset), { charset })
}
