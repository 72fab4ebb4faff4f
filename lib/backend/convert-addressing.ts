// Moves a message from one version of WS-Addressing to another, or to none.
import { randomUUID } from 'node:crypto'
import { refusal } from '../message/faults/refusals.js'
import type { HttpHeaders } from '../message/http/headers.js'
import { addressingBlock, replyBlocks, type Addressing } from '../message/soap/addressing.js'
import type { Message } from '../message/soap/message.js'
import { ADDRESSING, versionOfAddressing, type AddressingVersion } from '../message/soap/namespaces.js'
import { addressOf, isAnonymous, REFERENCE_LIMITS } from '../message/soap/reply-endpoint.js'
import { detach } from '../message/xml/edit.js'
import { escape, escapeContent } from '../message/xml/markup.js'
import { NONE } from '../message/xml/layout.js'
import type { XmlIndex } from '../message/xml/xml-index.js'
import { removal, restateAction, setHeaders } from './shape-request.js'

const addressingElements = (message: Message): number[] =>
  message.headerElements().filter(element => versionOfAddressing(message.index.namespace(element)) !== null)

/** Each copied block repeats the namespaces that it inherits, so a small message could grow vastly. */
function joinWithinLimits(elements: number[], write: (element: number) => string): string {
  let markup = ''
  for (const element of elements) {
    markup += write(element)
    if (elements.length > REFERENCE_LIMITS.blocks || markup.length > REFERENCE_LIMITS.characters) {
      throw refusal('LimitExceeded', 'The addressing headers are too large to convert')
    }
  }
  return markup
}

/** Version 1.0 has no ReferenceProperties, so those become parameters. */
function referenceParameters(index: XmlIndex, reference: number): string {
  const elements = ['ReferenceProperties', 'ReferenceParameters'].flatMap(name =>
    index.children(index.child(reference, '*', name))
  )
  const markup = joinWithinLimits(elements, element => detach(index, element))
  return markup === '' ? '' : `<a:ReferenceParameters>${markup}</a:ReferenceParameters>`
}

const anonymous = (version: AddressingVersion): string => `<a:Address>${ADDRESSING[version].anonymous}</a:Address>`

/** Replies come back on the connection, whatever address the caller gave. */
function replyReference(addressing: Addressing | null, name: string, version: AddressingVersion): string {
  const reference = addressing?.blocks.get(name) ?? NONE
  const isKept = addressing !== null && isAnonymous(addressOf(addressing.index, reference))
  const parameters = isKept ? referenceParameters(addressing.index, reference) : ''
  return addressingBlock(version, name, anonymous(version) + parameters)
}

function from({ index, blocks }: Addressing, version: AddressingVersion): string {
  const reference = blocks.get('From')
  if (reference === undefined) return ''
  const address = addressOf(index, reference)
  const written = isAnonymous(address) ? anonymous(version) : `<a:Address>${escapeContent(address)}</a:Address>`
  return addressingBlock(version, 'From', written + referenceParameters(index, reference))
}

/** As an IRI, which 2004/08 writes as a QName; `undefined` for a reply, which is the default. */
function relationshipOf(index: XmlIndex, block: number): string | undefined {
  const written = index.attribute(block, 'RelationshipType')?.trim()
  const { namespace, localName = '' } =
    (written && versionOfAddressing(index.namespace(block)) === '2004/08' && index.resolve(block, written)) || {}
  const iri = namespace ? namespace + (/[/#:]$/.test(namespace) ? '' : '/') + localName : written
  return iri?.toLowerCase() === `${index.namespace(block)}/reply` ? undefined : iri
}

function relationshipAttributes(iri: string | undefined, version: AddressingVersion): string {
  if (iri === undefined) return ''
  if (version === '1.0') return ` RelationshipType="${escape(iri)}"`
  const localName = /[A-Za-z_][\w.-]*$/.exec(iri.slice(-200))?.[0]
  const namespace = iri.slice(0, iri.length - (localName?.length ?? 0))
  if (localName === undefined || namespace === '') {
    throw refusal(
      'InvalidEnvelope',
      'A RelationshipType cannot be written as the QName that WS-Addressing 2004/08 needs'
    )
  }
  return ` xmlns:r="${escape(namespace)}" RelationshipType="r:${localName}"`
}

/** RelatesTo and From, in another version. */
function keptBlocks(message: Message, version: AddressingVersion, keepsReplyRelation: boolean): string {
  const { index, addressing } = message
  if (addressing === null) return ''
  const relations = addressingElements(message).filter(block => index.localName(block) === 'RelatesTo')
  const write = (block: number): string => {
    const relationship = relationshipOf(index, block)
    if (relationship === undefined && !keepsReplyRelation) return ''
    const attributes = ` xmlns:a="${ADDRESSING[version].namespace}"${relationshipAttributes(relationship, version)}`
    return `<a:RelatesTo${attributes}>${escapeContent(index.text(block).trim())}</a:RelatesTo>`
  }
  return joinWithinLimits(relations, write) + from(addressing, version)
}

/** Gives a request the addressing headers of one version, or none. */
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
          replyReference(addressing, 'ReplyTo', version) +
          (addressing?.blocks.has('FaultTo') === true ? replyReference(addressing, 'FaultTo', version) : '') +
          block('To', to) +
          keptBlocks(message, version, true)
      )
    )
  }
  message.splice(splices)
  // wsa:Action may have been the only place that had it.
  restateAction(message, headers)
}

/** Gives a reply the addressing headers that its request calls for. Without an action, it is a fault. */
export function convertReplyAddressing(reply: Message, request: Addressing | null, action: string | undefined): void {
  const kept = request === null ? '' : keptBlocks(reply, request.version, false)
  reply.splice(removal(reply, addressingElements(reply)))
  // These replace the reference parameters that the backend has echoed in its own version.
  setHeaders(reply, replyBlocks(request, action) + kept)
}
