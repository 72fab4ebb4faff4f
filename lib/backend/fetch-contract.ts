// Loads a contract from a backend.
import type { Endpoint } from './endpoint.js'
import type { Logger } from '../pipeline/exchange.js'
import { parseDocument } from '../message/xml/source.js'
import {
  isContractDocument,
  isStandardLocation,
  requireContractDocument,
  withImports,
  type ContractDocument
} from '../contract/wsdl/documents.js'

const MAX_IMPORTS = 200

/** Where to fetch an import, if the backend has it. Nothing is ever fetched from another origin. */
function onBackend(url: URL, backend: URL): URL | undefined {
  // WCF writes its machine's name into the imports that the service itself serves.
  const isOwn =
    url.origin === backend.origin ||
    (/^https?:$/.test(url.protocol) &&
      url.pathname.toLowerCase() === backend.pathname.toLowerCase() &&
      url.search !== '')
  return isOwn ? new URL(backend.origin + url.pathname + url.search) : undefined
}

export async function fetchContract(endpoint: Endpoint, log: Logger): Promise<ContractDocument[]> {
  async function load(url: URL): Promise<ContractDocument> {
    const xml = await endpoint.fetchDocument(url)
    return withImports(parseDocument(url, url.href, () => xml))
  }

  const backend = endpoint.url
  let fetchesLeft = MAX_IMPORTS
  const documents = [
    await load(new URL(`${backend.origin}${backend.pathname}${backend.search === '' ? '?' : `${backend.search}&`}wsdl`))
  ]
  requireContractDocument(documents[0])

  async function follow(url: URL | undefined): Promise<ContractDocument | undefined> {
    const known = documents.find(document => document.url.href === url?.href)
    if (url === undefined || known !== undefined) return known
    if (--fetchesLeft < 0) throw new Error(`The WSDL imports more than ${MAX_IMPORTS} documents`)
    const document = await load(url)
    // Mono's WSDL imports its HTML help page.
    if (!isContractDocument(document)) return undefined
    documents.push(document)
    return document
  }

  for (const document of documents) {
    for (const link of document.imports) {
      const url = URL.parse(link.location, document.url.href)
      if (url !== null && isStandardLocation(url)) continue
      link.target = await follow(url === null ? undefined : onBackend(url, backend))
      if (link.target === undefined) {
        log.warn(
          { location: link.location },
          'An import of the WSDL is no WSDL or schema on its backend, so it is published without a location'
        )
      }
    }
  }
  return documents
}
