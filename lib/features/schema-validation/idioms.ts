// What toolkits write in their schemas that, read strictly, would refuse their own messages.
import { isEncodingNamespace, XSD } from '../../message/soap/namespaces.js'
import { replaceContent, replaceElement, type Splice } from '../../message/xml/edit.js'
import { escape } from '../../message/xml/markup.js'
import type { QName } from '../../message/xml/qname.js'
import { Element } from '../../message/xml/layout.js'
import type { XmlIndex } from '../../message/xml/xml-index.js'

/** A .NET DataSet is `ref="xs:schema"` and a wildcard: it sends a schema, then rows that only that schema describes. */
function openDataSet(index: XmlIndex, element: number): Splice[] {
  const next = index.after(element)
  const hasRows = next < index.after(index.parent(element)) && index.is(next, XSD, 'any')
  const wildcard = (like: number, namespace: string): string => {
    const occurs = ['minOccurs', 'maxOccurs'].map(name => ` ${name}="${escape(index.attribute(like, name) ?? '1')}"`)
    return `<any xmlns="${XSD}" namespace="${namespace}" processContents="skip"${occurs.join('')}/>`
  }
  const schema = replaceElement(index, element, wildcard(element, XSD))
  return hasRows ? [schema, replaceElement(index, next, wildcard(next, '##any'))] : [schema]
}

/** A restriction of `soapenc:Array` seldom repeats the items and attributes that it means to keep. */
function openArray(index: XmlIndex, restriction: number): Splice[] {
  const parts = index.children(restriction, XSD).filter(part => index.localName(part) !== 'annotation')
  const kinds = parts.map(part => index.localName(part))
  const items = kinds.some(kind => /^(?:sequence|choice|all|group)$/.test(kind))
    ? ''
    : `<sequence xmlns="${XSD}"><any minOccurs="0" maxOccurs="unbounded" processContents="lax"/></sequence>`
  const attributes = kinds.includes('anyAttribute') ? '' : `<anyAttribute xmlns="${XSD}" processContents="lax"/>`
  if (parts.length === 0) return [replaceContent(index, restriction, items + attributes)]
  const [start, close] = [index.cell(parts[0], Element.Start), index.cell(restriction, Element.Close)]
  return [
    { start, end: start, text: items },
    { start: close, end: close, text: attributes }
  ]
}

/** The changes for an element of a schema that refers to `name`. */
export function adapt(index: XmlIndex, element: number, { namespace, localName }: QName): Splice[] {
  if (namespace === XSD && localName === 'schema') return openDataSet(index, element)
  const isArray = localName === 'Array' && isEncodingNamespace(namespace) && index.is(element, XSD, 'restriction')
  return isArray ? openArray(index, element) : []
}
