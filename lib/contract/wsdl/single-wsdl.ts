// Joins a contract's documents into one, for the clients that cannot follow imports.
import { XSD } from '../../message/soap/namespaces.js'
import { addAttribute, detach, removeAttribute, replaceElement, setAttribute } from '../../message/xml/edit.js'
import type { Splice } from '../../message/xml/edit.js'
import { escape } from '../../message/xml/markup.js'
import { XML_NAMESPACE } from '../../message/xml/qname.js'
import { parseDocument } from '../../message/xml/source.js'
import { NONE, ROOT } from '../../message/xml/layout.js'
import { schemaSources, type SchemaSource } from '../schema/sources.js'
import { isWsdl, targetNamespace, withImports, WSDL, type ContractDocument } from './documents.js'
import { attribute, Catalog, children, type Place } from './place.js'

/** In the order that WSDL wants them, each with the attribute that refers to one. */
const KINDS = { message: 'message', portType: 'type', binding: 'binding', service: '' }

/** A redefinition needs its original in another document, so that alone stays a link: to a place in `documents`. */
function inlineSchema({ document, element, namespace }: SchemaSource, documents: ContractDocument[]): string {
  const { index } = document
  const splices = document.imports.flatMap(({ element: link, attribute: location, kind, target }): Splice[] => {
    if (target === undefined || index.parent(link) !== element) return []
    if (isRedefine(document, link)) return [setAttribute(index, location, `#${documents.indexOf(target)}`)]
    return [kind === 'include' ? replaceElement(index, link, '') : removeAttribute(index, location)]
  })
  if (namespace !== '' && index.attribute(element, 'targetNamespace') === undefined) {
    // It took the namespace of its includer, and so did its references without a prefix.
    splices.push(addAttribute(index, element, 'targetNamespace', namespace))
    if (!index.scope(element).get('')) {
      const undeclared = index.attributesOf(element).filter(row => index.attributeName(row).written === 'xmlns')
      splices.push(
        addAttribute(index, element, 'xmlns', namespace),
        ...undeclared.map(row => removeAttribute(index, row))
      )
    }
  }
  return detach(index, element, splices)
}

const isRedefine = ({ index }: ContractDocument, link: number): boolean => index.localName(link) === 'redefine'

function inlineSchemas(documents: ContractDocument[]): string[] {
  const redefined = new Set(
    documents.flatMap(one => one.imports.filter(link => isRedefine(one, link.element)).map(link => link.target))
  )
  return schemaSources(documents)
    .filter(({ document, namespace }) => namespace !== XSD && !redefined.has(document))
    .map(source => inlineSchema(source, documents))
}

/** All definitions move to one namespace, where two may have had the same name. */
function uniqueNames(catalog: Catalog): Map<Place | undefined, string> {
  const names = new Map<Place | undefined, string>()
  for (const kind of Object.keys(KINDS)) {
    const taken = new Set<string>()
    for (const place of catalog.all(kind)) {
      const own = attribute(place, 'name') ?? ''
      let name = own
      for (let i = 2; taken.has(name); i++) name = `${own}_${i}`
      taken.add(name)
      names.set(place, name)
    }
  }
  return names
}

function join(documents: ContractDocument[]): string {
  const wsdls = documents.filter(isWsdl)
  const catalog = new Catalog(wsdls)
  const names = uniqueNames(catalog)
  // Default actions and rpc wrappers take the portType's namespace, so that is the one to keep.
  const namespace = targetNamespace(catalog.all('portType').at(0)?.document ?? wsdls[0])

  // Some clients look for prefixes on the root alone.
  const prefixes = new Map<string, string>()
  function qualified(uri: string, localName: string): string {
    if (uri === '' || uri === XML_NAMESPACE) return uri === '' ? localName : `xml:${localName}`
    if (!prefixes.has(uri)) prefixes.set(uri, `single${prefixes.size}`)
    return `${prefixes.get(uri)}:${localName}`
  }

  function moved(place: Place): string {
    const { document } = place
    const { index } = document
    const splices: Splice[] = []
    const set = (element: number, name: string, value: string): void => {
      const row = index.findAttribute(element, name)
      if (row !== NONE) splices.push(setAttribute(index, row, value))
    }
    set(place.element, 'name', names.get(place)!)
    for (let element = place.element; element < index.after(place.element); element++) {
      if (index.is(element, WSDL, 'part')) {
        for (const name of ['element', 'type']) {
          const target = index.resolve(element, index.attribute(element, name) ?? '')
          if (target?.localName && target.namespace !== '') {
            set(element, name, qualified(target.namespace, target.localName))
          }
        }
        continue
      }
      for (const [kind, name] of Object.entries(KINDS)) {
        const refers = name === 'type' ? element === place.element : index.attribute(element, name) !== undefined
        const target = refers ? names.get(catalog.find(kind, { document, element }, name)) : undefined
        if (target !== undefined) set(element, name, qualified(namespace, target))
      }
    }
    return detach(index, place.element, splices)
  }

  const definitions = Object.keys(KINDS).flatMap(kind => catalog.all(kind).map(moved))
  const copied = (places: Place[]): string[] => places.map(({ document, element }) => detach(document.index, element))
  const preamble = [
    ...children({ document: wsdls[0], element: ROOT }, 'documentation'),
    ...wsdls
      .flatMap(document => children({ document, element: ROOT }, undefined, '*'))
      .filter(({ document, element }) => document.index.namespace(element) !== WSDL),
    ...wsdls.flatMap(document =>
      document.imports
        .filter(link => link.kind === 'wsdl' && !link.target)
        .map(({ element }) => ({ document, element }))
    )
  ]
  const attributes = [
    ['name', wsdls[0].index.attribute(ROOT, 'name')],
    ['targetNamespace', namespace],
    ['xmlns:wsdl', WSDL],
    ...[...prefixes].map(([uri, prefix]) => [`xmlns:${prefix}`, uri])
  ].map(([name, value]) => (value ? ` ${name}="${escape(value)}"` : ''))
  return [
    `<wsdl:definitions${attributes.join('')}>`,
    ...copied(preamble),
    '<wsdl:types>',
    ...inlineSchemas(documents),
    '</wsdl:types>',
    ...definitions,
    '</wsdl:definitions>'
  ].join('\n')
}

const joined = new WeakMap<ContractDocument[], ContractDocument>()

export function singleWsdl(documents: ContractDocument[]): ContractDocument {
  const [main] = documents
  if (documents.length === 1 || !isWsdl(main)) return main
  let single = joined.get(documents)
  if (single === undefined) {
    single = withImports(parseDocument(main.url, main.label, () => Buffer.from(join(documents))))
    for (const link of single.imports) {
      if (/^#\d+$/.test(link.location)) link.target = documents[Number(link.location.slice(1))]
    }
    joined.set(documents, single)
  }
  return single
}
