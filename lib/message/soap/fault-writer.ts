import { KIT_NAMESPACE, SoapFault, subcodeOf, type SoapFaultOptions } from '../faults/fault.js'
import { escape, escapeContent, printable } from '../xml/markup.js'
import type { QName } from '../xml/qname.js'
import { versionOfAddressing, WSSE, type SoapVersion } from './namespaces.js'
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

/** WS-Addressing and WS-Security put their subcodes in SOAP 1.1's `faultcode`. */
export function isProtocolSubcode(subcode: QName | undefined): boolean {
  return subcode !== undefined && (subcode.namespace === WSSE || versionOfAddressing(subcode.namespace) !== null)
}

const CODES_11 = {
  Sender: 'Client',
  Receiver: 'Server',
  MustUnderstand: 'MustUnderstand',
  VersionMismatch: 'VersionMismatch',
  DataEncodingUnknown: 'Client'
}

function writeDetail({ detail }: SoapFault, namespace: string): string {
  if (detail === undefined || detail === null) return ''
  return isStructure(detail) ? writeElements(detail, namespace) : writeContent(detail, '', 'detail')
}

/**
 * Writes a Fault element, for a place where the prefix `s` is the envelope's.
 * `namespace` qualifies the keys of a detail object; `node` names who raised the fault.
 */
export function writeFault(fault: SoapFault, version: SoapVersion, namespace = '', node = ''): string {
  const reason = escapeContent(printable(fault.reason))
  const subcode = subcodeOf(fault)
  const qualified = (tag: string, declarations = ''): string =>
    `<${tag}${declarations} xmlns:c="${escape(subcode!.namespace)}">c:${subcode!.localName}</${tag}>`
  const optional = (tag: string, content: string): string => (content === '' ? '' : `<${tag}>${content}</${tag}>`)
  let detail = writeDetail(fault, namespace)

  if (version === '1.2') {
    return (
      `<s:Fault><s:Code><s:Value>s:${fault.code}</s:Value>${optional('s:Subcode', subcode === undefined ? '' : qualified('s:Value'))}</s:Code>` +
      `<s:Reason><s:Text xml:lang="en">${reason}</s:Text></s:Reason>${optional('s:Node', escapeContent(node))}${optional('s:Detail', detail)}</s:Fault>`
    )
  }
  // SOAP 1.1 has no subcode, and its clients test faultcode for Client or Server, so the subcode goes last in the
  // detail.
  const code = isProtocolSubcode(subcode) ? qualified('faultcode') : `<faultcode>s:${CODES_11[fault.code]}</faultcode>`
  if (subcode !== undefined && !isProtocolSubcode(subcode)) {
    detail += qualified('k:Subcode', ` xmlns:k="${KIT_NAMESPACE}"`)
  }
  return `<s:Fault>${code}<faultstring>${reason}</faultstring>${optional('faultactor', escapeContent(node))}${optional('detail', detail)}</s:Fault>`
}
