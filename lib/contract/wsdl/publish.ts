// Serves a contract's documents with every address pointing at this gateway.
import { refusal } from '../../message/faults/refusals.js'
import type { HttpReply } from '../../message/http/reply.js'
import { versionOfAddressing } from '../../message/soap/namespaces.js'
import { xmlReply } from '../../message/soap/reply.js'
import { applySplices, removeAttribute, replaceText, setAttribute, type Splice } from '../../message/xml/edit.js'
import { escape } from '../../message/xml/markup.js'
import { NONE, ROOT } from '../../message/xml/xml-index.js'
import { isStandardLocation, WSDL, type ContractDocument } from './documents.js'

export interface PublishingOptions {
  /**
   * The address that callers use. If it ends in "/" or has no path, the request's path is added. Default: the
   * request's.
   */
  publicUrl?: string
}

const queryOf = (url: string): string => (url.includes('?') ? url.slice(url.indexOf('?') + 1) : '')

export const asksForContract = (url: string): boolean => /^(?:(?:single)?wsdl|xsd)(?:=|$)/i.test(queryOf(url))

/** A document is asked for by its place in the import graph, so that a request can name nothing else. */
function queryFor(documents: ContractDocument[], document: ContractDocument): string {
  const place = documents.indexOf(document)
  return place === 0 ? 'wsdl' : `${document.index.is(ROOT, WSDL, 'definitions') ? 'wsdl=wsdl' : 'xsd=xsd'}${place}`
}

/** Where a request for a document was sent. */
export interface RequestAddress {
  readonly origin: string
  readonly path: string
  /** The path and the query. */
  readonly url: string
}

function publicAddress(request: RequestAddress, publicUrl: string | undefined): string {
  if (publicUrl !== undefined) {
    const { origin, pathname } = new URL(publicUrl)
    return origin + (pathname.endsWith('/') ? pathname.slice(0, -1) + request.path : pathname)
  }
  const origin = /^https?:\/\/(?:[\w.-]+|\[[\dA-Fa-f:.]+\])(?::\d+)?$/.test(request.origin)
    ? URL.parse(request.origin)?.origin
    : undefined
  if (origin === undefined) throw refusal('InvalidHost', 'The Host header is not a valid host')
  return new URL(origin + request.path).href
}

/** Each address of a port, and how to replace it. */
function portAddresses({ index }: ContractDocument): Array<{ written: string; replace: (address: string) => Splice }> {
  const found: ReturnType<typeof portAddresses> = []
  for (const port of index.children(ROOT, WSDL, 'service').flatMap(service => index.children(service, WSDL, 'port'))) {
    for (let element = port + 1; element < index.after(port); element++) {
      const location = index.localName(element) === 'address' ? index.findAttribute(element, 'location') : NONE
      if (location !== NONE) {
        found.push({
          written: index.attributeValue(location),
          replace: address => setAttribute(index, location, address)
        })
      } else if (index.localName(element) === 'Address' && versionOfAddressing(index.namespace(element)) !== null) {
        found.push({ written: index.text(element), replace: address => replaceText(index, element, address) })
      }
    }
  }
  return found
}

/**
 * Generators also name the service's address in comments and documentation. Elsewhere the same text may be a
 * namespace.
 */
function rewriteProse(markup: string, documents: ContractDocument[], address: string): string {
  const origins = new Set(
    [documents[0].url.href, ...documents.flatMap(portAddresses).map(({ written }) => written)].map(
      url => URL.parse(url)?.origin
    )
  )
  const rewrite = (prose: string): string =>
    prose.replace(/https?:\/\/[^\s"'<>\]]*[^\s"'<>\].,)-]/g, url =>
      origins.has(URL.parse(url)?.origin ?? '') ? escape(address).replaceAll('--', '-%2D') : url
    )
  return markup.replace(/<!--[^]*?-->|(?<=[<:]documentation(?:\s[^<>]*)?>)[^<]+/g, rewrite)
}

export function publish(
  documents: ContractDocument[],
  request: RequestAddress,
  publicUrl: string | undefined,
  _hasSubPaths = false
): HttpReply {
  const query = queryOf(request.url)
    .toLowerCase()
    .replace(/^(?:single)?wsdl=?$/, 'wsdl')
  const document = documents.find(candidate => queryFor(documents, candidate) === query)
  if (document === undefined) throw refusal('NotFound', 'The contract has no such document; ask for ?wsdl')

  const { index } = document
  const address = publicAddress(request, publicUrl)
  const importSplices = document.imports.flatMap(({ target, attribute, location }) => {
    if (target !== undefined) return [setAttribute(index, attribute, `${address}?${queryFor(documents, target)}`)]
    const url = URL.parse(location)
    return url !== null && isStandardLocation(url) ? [] : [removeAttribute(index, attribute)]
  })
  const splices = [...portAddresses(document).map(({ replace }) => replace(address)), ...importSplices]
  const markup = rewriteProse(applySplices(index, splices).toString(), documents, address)
  return xmlReply(200, null, `<?xml version="1.0" encoding="utf-8"?>\n${markup}`)
}
