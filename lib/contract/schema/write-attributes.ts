import type { Child } from '../../message/soap/order.js'
import { versionOfEnvelope, XSI } from '../../message/soap/namespaces.js'
import type { StartTag } from '../../message/soap/start-tag.js'
import { attributesOf, nameOfAttribute, textOf } from '../../message/soap/write.js'
import type { QName } from '../../message/xml/qname.js'
import type { Findings } from './findings.js'
import type { AttributeDeclaration, ComplexType, SimpleType } from './model.js'
import { isXmlMime } from './schema-set.js'
import { formatSimple } from './simple-text.js'

/** Attributes that need no declaration, or whose schema the kit has built in. */
const isAlwaysAllowed = ({ namespace }: QName): boolean =>
  namespace === XSI || versionOfEnvelope(namespace) !== null || isXmlMime(namespace)

function declarationOf(type: ComplexType, attribute: Child): AttributeDeclaration | undefined {
  const byKey = type.attributes.get(attribute.key)
  if (byKey !== undefined) return byKey
  const { namespace, localName } = nameOfAttribute(attribute)
  const declared = type.attributes.get(localName)
  return declared?.name.namespace === namespace ? declared : undefined
}

/** The media type that an element's attributes give its bytes. */
export function contentTypeIn(attributes: unknown): string | undefined {
  const found = attributesOf(attributes).find(attribute => nameOfAttribute(attribute).localName === 'contentType')
  return typeof found?.value === 'string' ? found.value : undefined
}

export function addAttributes(
  tag: StartTag,
  type: SimpleType | ComplexType,
  given: unknown,
  owner: string,
  findings: Findings
): void {
  const complex = type.kind === 'complex' ? type : undefined
  const written = new Set<AttributeDeclaration>()
  findings.enter('$attributes')
  for (const attribute of attributesOf(given, key => complex?.attributes.has(key) === true)) {
    const { key, value } = attribute
    const declared = complex && declarationOf(complex, attribute)
    const name = declared?.name ?? nameOfAttribute(attribute)
    if (declared === undefined && complex?.hasOpenAttributes !== true && !isAlwaysAllowed(name)) {
      findings.drop(owner, key, complex?.attributes.keys() ?? [], true)
      continue
    }
    findings.enter(key)
    tag.add(name, declared === undefined ? textOf(value, key) : formatSimple(declared.type, value, findings, tag))
    findings.leave()
    if (declared !== undefined) written.add(declared)
  }
  for (const [key, declared] of complex?.expectedAttributes ?? []) {
    if (declared.isRequired && !written.has(declared)) findings.doubt('is required', key)
  }
  findings.leave()
}
