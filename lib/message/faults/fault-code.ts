// SOAP 1.1's one `faultcode`, in terms of SOAP 1.2's code and subcode.
import { versionOfAddressing, versionOfEnvelope, WSSE } from '../soap/namespaces.js'
import { formatName, isNcName, type QName } from '../xml/qname.js'

export const KIT_NAMESPACE = 'urn:fastify-soap-kit'

export const FAULT_CODES = ['Sender', 'Receiver', 'MustUnderstand', 'VersionMismatch', 'DataEncodingUnknown'] as const
export type FaultCode = (typeof FAULT_CODES)[number]

const BY_NAME = new Map<string, FaultCode>([
  ...FAULT_CODES.map(code => [code, code] as const),
  ['Client', 'Sender'],
  ['Server', 'Receiver']
])

/** WS-Addressing and WS-Security put their subcodes in SOAP 1.1's `faultcode`. */
export function isProtocolSubcode({ namespace }: QName): boolean {
  return namespace === WSSE || versionOfAddressing(namespace) !== null
}

/** SOAP 1.1 refines one of its own codes after a dot, or uses a code of another namespace. */
export function splitFaultcode(faultcode: QName): { code: FaultCode; subcode: QName | undefined; isStandard: boolean } {
  const [head, ...refinement] = faultcode.localName.split('.')
  const code = BY_NAME.get(head)
  if (code !== undefined && (faultcode.namespace === '' || versionOfEnvelope(faultcode.namespace) !== null)) {
    const subcode = refinement.length === 0 ? undefined : { namespace: '', localName: refinement.join('.') }
    return { code, subcode, isStandard: true }
  }
  return { code: isProtocolSubcode(faultcode) ? 'Sender' : (code ?? 'Receiver'), subcode: faultcode, isStandard: false }
}

/** Servers send codes such as "404" or "Not found", which are no names. */
export function codeText({ namespace, localName }: QName): string {
  return formatName({
    namespace: namespace.replace(/[{}]/g, encodeURIComponent),
    localName: isNcName(localName) ? localName : `_${localName.replace(/[^\w.-]/g, '_')}`
  })
}

export const subcodeText = (name: QName): string =>
  codeText(name.namespace === KIT_NAMESPACE ? { ...name, namespace: '' } : name)

/** A `faultcode` may be one of these, although it is no name, so that a backend's is passed on as it is. */
export const isNumericCode = (text: string): boolean => /^(?:\{[^{}]*\})?-?\d[\w.-]*$/.test(text)
