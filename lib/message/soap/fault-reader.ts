import { codeText, isNumericCode, KIT_NAMESPACE, splitFaultcode, subcodeText } from '../faults/fault-code.js'
import { amended, isLanguage, SoapFault, type SoapFaultOptions } from '../faults/fault.js'
import { detach } from '../xml/edit.js'
import { escapeContent, Xml } from '../xml/markup.js'
import { formatName, XML_NAMESPACE, type QName } from '../xml/qname.js'
import { NONE } from '../xml/layout.js'
import type { XmlIndex } from '../xml/xml-index.js'
import type { Envelope } from './envelope.js'
import { SOAP } from './namespaces.js'

/** Each subcode is written with its namespace, so without a bound a small fault could make a vast one. */
const MAX_SUBCODES = 16

export function isFault(index: XmlIndex, { version, payload }: Envelope): boolean {
  return version !== null && payload !== NONE && index.is(payload, SOAP[version].envelope, 'Fault')
}

const childNamed = (index: XmlIndex, parent: number, ...names: string[]): number =>
  index.children(parent).find(element => names.includes(index.localName(element))) ?? NONE

function readCode(index: XmlIndex, element: number): QName | undefined {
  const text = index.text(element).trim()
  if (text === '') return undefined
  return index.resolve(element, text) ?? { namespace: '', localName: text.slice(text.indexOf(':') + 1) }
}

function readCodes(
  index: XmlIndex,
  fault: number,
  detail: number
): Pick<SoapFaultOptions, 'code' | 'subcodes' | 'faultcode'> {
  const codeElement = index.child(fault, '*', 'Code')
  const written = readCode(
    index,
    codeElement === NONE ? index.child(fault, '*', 'faultcode') : index.child(codeElement, '*', 'Value')
  )
  const implied = written && splitFaultcode(written)

  const values: number[] = []
  for (
    let level = index.child(codeElement, '*', 'Subcode');
    level !== NONE;
    level = index.child(level, '*', 'Subcode')
  ) {
    values.push(index.child(level, '*', 'Value'))
  }
  const read = (elements: number[]): QName[] =>
    elements.slice(0, MAX_SUBCODES).flatMap(element => readCode(index, element) ?? [])
  let subcodes = read(values)
  if (subcodes.length === 0) {
    const outermost = readCode(index, index.child(detail, KIT_NAMESPACE, 'Subcode')) ?? implied?.subcode
    subcodes = outermost === undefined ? [] : [outermost, ...read(index.children(detail, KIT_NAMESPACE, 'NestedCode'))]
  }

  let faultcode: string | undefined
  if (codeElement === NONE && written !== undefined) {
    faultcode = isNumericCode(formatName(written)) ? formatName(written) : codeText(written)
  }
  return { code: implied?.code ?? 'Receiver', subcodes: subcodes.map(subcodeText), faultcode }
}

/** Of several languages, English is the reason. */
function readReason(index: XmlIndex, fault: number): Pick<SoapFaultOptions, 'reason' | 'language' | 'translations'> {
  const languageOf = (element: number): string | undefined => {
    const tag = index.attribute(element, 'lang', XML_NAMESPACE)?.trim().replaceAll('_', '-')
    return isLanguage(tag) ? tag : undefined
  }
  const texts = index.children(index.child(fault, '*', 'Reason'))
  const main =
    texts.find(text => languageOf(text)?.startsWith('en')) ??
    texts[0] ??
    childNamed(index, fault, 'faultstring', 'Reason')
  const others = texts.filter(text => text !== main && languageOf(text) !== undefined)
  return {
    reason: index.text(main),
    language: languageOf(main),
    translations:
      others.length === 0 ? undefined : Object.fromEntries(others.map(text => [languageOf(text)!, index.text(text)]))
  }
}

function readDetail(index: XmlIndex, detail: number): Xml | undefined {
  if (detail === NONE) return undefined
  const isCode = (entry: number): boolean =>
    index.is(entry, KIT_NAMESPACE, 'Subcode') || index.is(entry, KIT_NAMESPACE, 'NestedCode')
  const entries = index.children(detail).filter(entry => !isCode(entry))
  const markup = escapeContent(index.mixedText(detail)) + entries.map(entry => detach(index, entry)).join('')
  return markup === '' ? undefined : new Xml(markup)
}

const received = new WeakSet<SoapFault>()

/** Many servers name their own address as the node that failed, which a fault of ours must not pass on. */
export function withoutBackendAddress(fault: SoapFault): SoapFault {
  if (!received.has(fault)) return fault
  const [node, role] = [fault.node, fault.role].map(uri => (uri?.includes('://') === true ? undefined : uri))
  return amended(fault, { node, role })
}

/** Reads either version's form whatever the envelope's is, with or without namespaces, as servers mix them up. */
export function readFault(index: XmlIndex, fault: number): SoapFault {
  const uri = (...names: string[]): string | undefined =>
    index.text(childNamed(index, fault, ...names)).trim() || undefined
  const detail = childNamed(index, fault, 'Detail', 'detail')
  const read = new SoapFault({
    ...readCodes(index, fault, detail),
    ...readReason(index, fault),
    node: uri('Node', 'faultactor'),
    role: uri('Role'),
    detail: readDetail(index, detail)
  })
  received.add(read)
  return read
}
