import { KIT_NAMESPACE, SoapFault, type FaultCode } from '../faults/fault.js'
import { detach } from '../xml/edit.js'
import { escapeContent, Xml } from '../xml/markup.js'
import { formatName, isNcName, XML_NAMESPACE, type QName } from '../xml/qname.js'
import { NONE, type XmlIndex } from '../xml/xml-index.js'
import type { Envelope } from './envelope.js'
import { isProtocolSubcode } from './fault-writer.js'
import { SOAP, versionOfEnvelope } from './namespaces.js'

const CODES = new Map<string, FaultCode>([
  ['Client', 'Sender'],
  ['Sender', 'Sender'],
  ['Server', 'Receiver'],
  ['Receiver', 'Receiver'],
  ['MustUnderstand', 'MustUnderstand'],
  ['VersionMismatch', 'VersionMismatch'],
  ['DataEncodingUnknown', 'DataEncodingUnknown']
])

export function isFault(index: XmlIndex, { version, payload }: Envelope): boolean {
  return version !== null && payload !== NONE && index.is(payload, SOAP[version].envelope, 'Fault')
}

function readCode(index: XmlIndex, element: number): QName | undefined {
  const text = index.text(element).trim()
  if (text === '') return undefined
  return index.resolve(element, text) ?? { namespace: '', localName: text.slice(text.indexOf(':') + 1) }
}

function subcodeText({ namespace, localName }: QName): string {
  // Servers send codes such as "404" that are no names.
  const name = isNcName(localName) ? localName : `_${localName.replace(/[^\w.-]/g, '_')}`
  return formatName({
    namespace: namespace === KIT_NAMESPACE ? '' : namespace.replace(/[{}]/g, encodeURIComponent),
    localName: name
  })
}

/** Reads either version's form whatever the envelope's is, with or without namespaces, as servers mix them up. */
export function readFault(index: XmlIndex, fault: number): SoapFault {
  const child = (parent: number, ...names: string[]): number =>
    index.children(parent).find(element => names.includes(index.localName(element))) ?? NONE
  const codeElement = child(fault, 'Code')
  const written = readCode(index, codeElement === NONE ? child(fault, 'faultcode') : child(codeElement, 'Value'))
  let subcode = readCode(index, child(child(codeElement, 'Subcode'), 'Value'))

  // SOAP 1.1 refines a code after a dot, or uses a code of another namespace.
  const [head, ...refinement] = (written?.localName ?? 'Server').split('.')
  let code =
    written === undefined || written.namespace === '' || versionOfEnvelope(written.namespace) !== null
      ? CODES.get(head)
      : undefined
  if (code === undefined) {
    subcode ??= written
    code = isProtocolSubcode(written) ? 'Sender' : (CODES.get(head) ?? 'Receiver')
  } else if (refinement.length > 0) {
    subcode ??= { namespace: '', localName: refinement.join('.') }
  }

  const reasons = index.children(child(fault, 'Reason'))
  const reason =
    reasons.find(text => index.attribute(text, 'lang', XML_NAMESPACE)?.startsWith('en')) ??
    reasons[0] ??
    child(fault, 'faultstring', 'Reason')

  const detailElement = child(fault, 'Detail', 'detail')
  const ownSubcode = index.child(detailElement, KIT_NAMESPACE, 'Subcode')
  subcode ??= readCode(index, ownSubcode)
  const detail =
    detailElement === NONE
      ? ''
      : escapeContent(index.mixedText(detailElement)) +
        index
          .children(detailElement)
          .filter(entry => entry !== ownSubcode)
          .map(entry => detach(index, entry))
          .join('')

  return new SoapFault({
    code,
    subcode: subcode && subcodeText(subcode),
    reason: index.text(reason),
    detail: detail === '' ? undefined : new Xml(detail)
  })
}
