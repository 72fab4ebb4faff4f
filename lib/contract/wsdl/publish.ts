// Serves a contract's documents with every address pointing at this gateway.
import { refusal } from '../../message/faults/refusals.js'
import type { HttpReply } from '../../message/http/reply.js'
import { versionOfAddressing } from '../../message/soap/namespaces.js'
import { xmlReply } from '../../message/soap/reply.js'
import { applySplices, removeAttribute, replaceText, setAttribute, type Splice } from '../../message/xml/edit.js'
import { escape } from '../../message/xml/markup.js'
import { NONE, ROOT } from '../../message/xml/layout.js'
import { isHttpAddress } from './definitions.js'
import { isStandardLocation, isWsdl, WSDL, type ContractDocument } from './documents.js'
import { singleWsdl } from './single-wsdl.js'

export interface PublishingOptions {
  /**
   * The address that callers use. If it ends in "/" or has no path, the request's path is added. Default: the
   * request's.
   */
  publicUrl?: string
  /** Whether a browser gets a page that describes the operations. It does by default, unless the app answers there. */
  page?: boolean
}

const queryOf = (url: string): string => (url.includes('?') ? url.slice(url.indexOf('?') + 1) : '')

export const asksForContract = (url: string): boolean => /^(?:(?:single)?wsdl|xsd)(?:=|$)/i.test(queryOf(url))

/** A document is asked for by its place in the import graph, so that a request can name nothing else. */
function queryFor(documents: ContractDocument[], document: ContractDocument): string {
  const place = documents.indexOf(document)
  return place === 0 ? 'wsdl' : `${isWsdl(document) ? 'wsdl=wsdl' : 'xsd=xsd'}${place}`
}

/** Where a request for a document was sent. */
export interface RequestAddress {
  readonly origin: string
  readonly path: string
  /** The path and the query. */
  readonly url: string
}

export function publicAddress(request: RequestAddress, publicUrl: string | undefined): string {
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

/** Each HTTP address of a port, and how to replace it. A port on net.tcp or JMS is not one that we serve. */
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
  return found.filter(({ written }) => isHttpAddress(written))
}

const stepsOf = (address: string): string[] => URL.parse(address)?.pathname.split('/').filter(Boolean) ?? []
const isBelow = (path: string[], base: string[]): boolean =>
  base.every((step, i) => path.at(i)?.toLowerCase() === step.toLowerCase())

/** What each port's address has below the service's own, as `/ws` in WCF's `Orders.svc/ws`. */
export function subPaths(documents: ContractDocument[]): Map<string, string> {
  const paths = new Map(documents.flatMap(portAddresses).map(({ written }) => [written, stepsOf(written)]))
  const { url } = documents[0]
  // A fetched WSDL comes from the service's address. In a file, that is what the ports have in common.
  const all = [...paths.values()]
  const base = url.protocol === 'file:' ? [...(all.at(0) ?? [])] : stepsOf(url.href)
  while (url.protocol === 'file:' && !all.every(path => isBelow(path, base))) base.pop()
  return new Map(
    [...paths].map(([written, path]) => [
      written,
      isBelow(path, base) ? ['', ...path.slice(base.length)].join('/') : ''
    ])
  )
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

/** With `hasSubPaths`, the paths below ours are served too, so each port keeps its own. */
export function publish(
  documents: ContractDocument[],
  request: RequestAddress,
  publicUrl: string | undefined,
  hasSubPaths = false
): HttpReply {
  const query = queryOf(request.url).toLowerCase().replace(/=$/, '')
  const document =
    query === 'singlewsdl' ? singleWsdl(documents) : documents.find(one => queryFor(documents, one) === query)
  if (document === undefined) throw refusal('NotFound', 'The contract has no such document; ask for ?wsdl')

  const { index } = document
  const address = publicAddress(request, publicUrl)
  const importSplices = document.imports.flatMap(({ target, attribute, location }) => {
    if (target !== undefined) return [setAttribute(index, attribute, `${address}?${queryFor(documents, target)}`)]
    const url = URL.parse(location)
    return url !== null && isStandardLocation(url) ? [] : [removeAttribute(index, attribute)]
  })

  const below = hasSubPaths ? subPaths(documents) : new Map<string, string>()
  // The WSDL may have been asked for at one of its ports.
  const askedAt = [...below.values()].find(path => path !== '' && address.endsWith(path))
  const base = askedAt === undefined ? address.replace(/\/$/, '') : address.slice(0, -askedAt.length)
  const portSplices = portAddresses(document).map(({ written, replace }) =>
    replace(askedAt === undefined && !below.get(written) ? address : base + below.get(written))
  )
  const markup = rewriteProse(applySplices(index, [...portSplices, ...importSplices]).toString(), documents, address)
  return xmlReply(200, null, `<?xml version="1.0" encoding="utf-8"?>\n${markup}`)
}
