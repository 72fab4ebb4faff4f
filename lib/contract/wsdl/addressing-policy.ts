// Whether a binding or a port says that it uses WS-Addressing.
import { WSU, type AddressingVersion } from '../../message/soap/namespaces.js'
import { formatName, XML_NAMESPACE } from '../../message/xml/qname.js'
import { ROOT } from '../../message/xml/layout.js'
import type { ContractDocument } from './documents.js'
import { attribute, children, type Place } from './place.js'

const POLICY_NAMESPACES = ['http://schemas.xmlsoap.org/ws/2004/09/policy', 'http://www.w3.org/ns/ws-policy']

const ASSERTIONS = new Map<string, AddressingVersion>([
  ['{http://www.w3.org/2007/05/addressing/metadata}Addressing', '1.0'],
  ['{http://www.w3.org/2006/05/addressing/wsdl}UsingAddressing', '1.0'],
  ['{http://www.w3.org/2006/02/addressing/wsdl}UsingAddressing', '1.0'],
  ['{http://schemas.xmlsoap.org/ws/2004/08/addressing/policy}UsingAddressing', '2004/08']
])

const namesOf = (policy: Place): Array<string | undefined> => [
  attribute(policy, 'Name'),
  ...[attribute(policy, 'Id', WSU), attribute(policy, 'id', XML_NAMESPACE)].map(id => id && `#${id}`)
]

export function addressingReader(documents: ContractDocument[]): (subject: Place) => AddressingVersion | null {
  const policies = new Map(
    documents
      .flatMap(document => children({ document, element: ROOT }, 'Policy', '*'))
      .flatMap(policy => namesOf(policy).map(name => [name, policy] as const))
  )
  const named = (uri: string): Place | undefined => policies.get(uri) ?? policies.get(uri.replace(/^[^#]*/, ''))

  return subject => {
    // A set, as policies may refer to each other.
    const places = new Set<Place | undefined>([subject])
    for (const namespace of POLICY_NAMESPACES) {
      for (const uri of attribute(subject, 'PolicyURIs', namespace)?.split(/\s+/) ?? []) places.add(named(uri))
    }
    for (const place of places) {
      for (const inner of place === undefined ? [] : children(place, undefined, '*')) {
        const name = inner.document.index.qname(inner.element)
        const version = ASSERTIONS.get(formatName(name))
        if (version !== undefined) return version
        if (!POLICY_NAMESPACES.includes(name.namespace)) continue
        places.add(name.localName === 'PolicyReference' ? named(attribute(inner, 'URI') ?? '') : inner)
      }
    }
    return null
  }
}
