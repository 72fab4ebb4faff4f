import { isProtocolSubcode, KIT_NAMESPACE, splitFaultcode, subcodeText } from '../faults/fault-code.js'
import { qualifiedSubcode, SoapFault, type SoapFaultOptions } from '../faults/fault.js'
import { escape, escapeContent, printable } from '../xml/markup.js'
import { parseName, XML_NAMESPACE, type QName } from '../xml/qname.js'
import type { SoapVersion } from './namespaces.js'
import { isStructure, writeContent, writeElements } from './write.js'

/** A fault that its specification wants sent with header blocks. */
export class FaultWithHeaders extends SoapFault {
  constructor(
    options: SoapFaultOptions,
    readonly headerBlocks: string
  ) {
    super(options)
  }
}

const CODES_11 = {
  Sender: 'Client',
  Receiver: 'Server',
  MustUnderstand: 'MustUnderstand',
  VersionMismatch: 'VersionMismatch',
  DataEncodingUnknown: 'Client'
}

const text = (value = ''): string => escapeContent(printable(value))
const optional = (tag: string, content: string): string => (content === '' ? '' : `<${tag}>${content}</${tag}>`)

function qualified(tag: string, { namespace, localName }: QName, declarations = ''): string {
  if (namespace === '') return `<${tag}${declarations}>${localName}</${tag}>`
  // No other prefix may be bound to this namespace.
  if (namespace === XML_NAMESPACE) return `<${tag}${declarations}>xml:${localName}</${tag}>`
  return `<${tag}${declarations} xmlns:c="${escape(namespace)}">c:${localName}</${tag}>`
}

function writeDetail({ detail }: SoapFault, namespace: string): string {
  if (detail === undefined || detail === null) return ''
  return isStructure(detail) ? writeElements(detail, namespace) : writeContent(detail, '', 'detail')
}

function write12(fault: SoapFault, subcodes: QName[], detail: string): string {
  const nested = subcodes.reduceRight(
    (inner, name) => `<s:Subcode>${qualified('s:Value', name)}${inner}</s:Subcode>`,
    ''
  )
  const { language = 'en' } = fault
  const reasons = [
    [language, fault.reason],
    ...Object.entries(fault.translations ?? {}).filter(([tag]) => tag !== language)
  ]
    .map(([tag, reason]) => `<s:Text xml:lang="${escape(tag)}">${text(reason)}</s:Text>`)
    .join('')
  return (
    `<s:Code><s:Value>s:${fault.code}</s:Value>${nested}</s:Code><s:Reason>${reasons}</s:Reason>` +
    optional('s:Node', text(fault.node)) +
    optional('s:Role', text(fault.role)) +
    optional('s:Detail', detail)
  )
}

/** The `faultcode` element, and whether that already says the subcode. */
function writeFaultcode(fault: SoapFault, subcode: QName | undefined): [markup: string, hasSubcode: boolean] {
  if (fault.faultcode === undefined) {
    return subcode !== undefined && isProtocolSubcode(subcode)
      ? [qualified('faultcode', subcode), true]
      : [`<faultcode>s:${CODES_11[fault.code]}</faultcode>`, false]
  }
  const name = parseName(fault.faultcode)
  const implied = splitFaultcode(name)
  return [
    implied.isStandard
      ? `<faultcode>s:${name.localName.replace(/^[^.]*/, CODES_11[implied.code])}</faultcode>`
      : qualified('faultcode', name),
    implied.subcode !== undefined && subcodeText(implied.subcode) === fault.subcode
  ]
}

/** SOAP 1.1 has no subcodes, and its clients test faultcode for Client or Server, so they go last in the detail. */
function write11(fault: SoapFault, [subcode, ...nested]: QName[], detail: string): string {
  const [faultcode, hasSubcode] = writeFaultcode(fault, subcode)
  const own = (tag: string, name: QName): string => qualified(`k:${tag}`, name, ` xmlns:k="${KIT_NAMESPACE}"`)
  detail += nested.map(name => own('NestedCode', name)).join('')
  if (subcode !== undefined && !hasSubcode) detail += own('Subcode', subcode)
  const { language = 'en' } = fault
  return (
    `${faultcode}<faultstring${language === 'en' ? '' : ` xml:lang="${escape(language)}"`}>${text(fault.reason)}</faultstring>` +
    optional('faultactor', text(fault.node ?? fault.role)) +
    optional('detail', detail)
  )
}

/**
 * Writes a Fault element, for a place where the prefix `s` is the envelope's. `namespace` qualifies the keys of a
 * detail object.
 */
export function writeFault(fault: SoapFault, version: SoapVersion, namespace = ''): string {
  const subcodes = fault.subcode === undefined ? [] : [fault.subcode, ...(fault.subcodes?.slice(1) ?? [])]
  const write = version === '1.2' ? write12 : write11
  return `<s:Fault>${write(fault, subcodes.map(qualifiedSubcode), writeDetail(fault, namespace))}</s:Fault>`
}
