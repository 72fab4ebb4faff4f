// Converts a message between SOAP 1.1, SOAP 1.2 and plain XML.
import { refusal } from '../faults/refusals.js'
import { addAttribute, detach, removeAttribute, replaceElement, setAttribute, type Splice } from '../xml/edit.js'
import { NONE, ROOT } from '../xml/layout.js'
import type { XmlIndex } from '../xml/xml-index.js'
import { writeEnvelope } from './envelope.js'
import { writeFault } from './fault-writer.js'
import { isMandatory, requireValidMustUnderstand } from './header-rules.js'
import type { Message } from './message.js'
import { isEncodingNamespace, SOAP, ULTIMATE_RECEIVER, type SoapVersion } from './namespaces.js'
import { referenceOf } from './references.js'
import { looksLikeEnvelope } from './version-mismatch.js'

type Dialect = (typeof SOAP)[SoapVersion]

function convertHeaderAttribute(index: XmlIndex, row: number, from: Dialect, to: Dialect): Splice[] {
  const { localName, prefix } = index.attributeName(row)
  const value = index.attributeValue(row).trim()
  if (localName === 'mustUnderstand') return [setAttribute(index, row, isMandatory(value) ? '1' : '0')]
  if (localName === 'relay' || (localName === from.roleAttribute && (value === ULTIMATE_RECEIVER || value === ''))) {
    return [removeAttribute(index, row)]
  }
  return localName === from.roleAttribute
    ? [setAttribute(index, row, value === from.next ? to.next : value, `${prefix.text}:${to.roleAttribute}`)]
    : []
}

/** References and arrays differ between the two encodings. Without them, the same markup is valid in both. */
function usesEncodingFeatures(index: XmlIndex, body: number): boolean {
  for (let element = body + 1; element < index.after(body); element++) {
    if (
      referenceOf(index, element) !== undefined ||
      index.attributesOf(element).some(row => isEncodingNamespace(index.attributeNamespace(row)))
    ) {
      return true
    }
  }
  return false
}

function convertEncodingStyle({ index, envelope: { header, body } }: Message, from: Dialect, to: Dialect): Splice[] {
  const styleOf = (element: number): number => index.findAttribute(element, 'encodingStyle', from.envelope)
  const outer = [body, ROOT].map(styleOf).find(row => row !== NONE) ?? NONE
  // SOAP 1.2 allows the attribute only below Body, so it moves there.
  const splices = [ROOT, header, body]
    .map(styleOf)
    .filter(row => row !== NONE)
    .map(row => removeAttribute(index, row))
  let keepsStyle: boolean | undefined
  for (const entry of index.children(body)) {
    const row = styleOf(entry) === NONE ? outer : styleOf(entry)
    if (row === NONE) continue
    // It is copied to every entry.
    if (index.attributeValue(row).length > 200) {
      throw refusal('LimitExceeded', 'The encodingStyle is longer than the limit of 200 characters')
    }
    keepsStyle ??= usesEncodingFeatures(index, body)
    const style = !keepsStyle && index.attributeValue(row) === from.encoding ? to.encoding : index.attributeValue(row)
    if (row !== outer) splices.push(setAttribute(index, row, style))
    else splices.push(addAttribute(index, entry, index.attributeName(row).written, style))
  }
  return splices
}

function convertEnvelope(message: Message, version: SoapVersion): Splice[] {
  const {
    index,
    envelope: { header, body, payload }
  } = message
  const [from, to] = [SOAP[message.version!], SOAP[version]]
  if (message.isFromCaller) requireValidMustUnderstand(message)
  const blocks = index.children(header)
  const splices = message.isFault ? [] : convertEncodingStyle(message, from, to)

  // Rebinding the prefixes converts every name at once, and leaves the payload's bytes alone.
  for (const element of [ROOT, header, body, ...blocks, ...index.children(body)].filter(part => part !== NONE)) {
    for (const row of index.attributesOf(element)) {
      if (index.isDeclaration(row) && index.attributeValue(row) === from.envelope) {
        splices.push(setAttribute(index, row, to.envelope))
      }
    }
  }
  for (const row of blocks.flatMap(block => index.attributesOf(block))) {
    if (index.attributeNamespace(row) === from.envelope) splices.push(...convertHeaderAttribute(index, row, from, to))
  }
  if (message.isFault) {
    const fault = writeFault(message.fault!, version).replace('<s:Fault', `<s:Fault xmlns="" xmlns:s="${to.envelope}"`)
    splices.push(replaceElement(index, payload, fault))
  }
  return splices
}

/** `null` is plain XML: the body element alone. The action is the caller's to write afterwards. */
export function bridge(message: Message, version: SoapVersion | null): void {
  if (message.version === version) return
  const changes = { version, action: null }
  if (message.version !== null && version !== null) return message.splice(convertEnvelope(message, version), changes)
  if (version === null && message.isFromCaller && looksLikeEnvelope(message.index, message.envelope.payload)) {
    // Unwrapped, it would be a SOAP message whose headers and operation no guard has seen.
    throw refusal('InvalidEnvelope', 'Invalid SOAP envelope: its Body holds another envelope')
  }
  const payload = detach(message.index, message.envelope.payload)
  message.rewrite(Buffer.from(version === null ? payload : writeEnvelope(version, payload)), changes)
}
