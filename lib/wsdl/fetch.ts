// Loads a contract from a backend.
import type { Endpoint } from '../endpoint/endpoint.js'
import type { Logger } from '../pipeline/exchange.js'
import { parseDocument } from '../xml/source.js'
import { isStandardLocation, requireContractDocument, withImports, type ContractDocument } from './documents.js'

const MAX_DOCUMENTS = 200

/** Where to fetch an import, if the backend has it. Nothing is ever fetched from another origin. */
function onBackend (url: URL, backend: URL): URL | undefined {
  // WCF writes its machine's name into the imports that the service itself serves.
  const isOwn = url.origin === backend.origin || (/^https?:$/.test(url.protocol) && url.pathname.toLowerCase() === backend.pathname.toLowerCase() && url.search !== '')
  return isOwn ? new URL(backend.origin + url.pathname + url.search) : undefined
}

export async function fetchContract (endpoint: Endpoint, log: Logger): Promise<ContractDocument[]> {
  async function load (url: URL): Promise<ContractDocument> {
    const xml = await endpoint.fetchDocument(url)
    const document = withImports(parseDocument(url, url.href, () => xml))
    requireContractDocument(document)
    return document
  }

  const backend = endpoint.url
  const documents = [await load(new URL(`${backend.origin}${backend.pathname}${backend.search === '' ? '?' : `${backend.search}&`}wsdl`))]
  for (const document of documents) {
    for (const link of document.imports) {
      const written = URL.parse(link.location, document.url.href)
      const url = written === null ? undefined : onBackend(written, backend)
      if (url === undefined) {
        if (written === null || !isStandardLocation(written)) log.warn({ location: link.location }, 'An import of the WSDL is not on its backend, so it is published without a location')
        continue
      }
      link.target = documents.find(known => known.url.href === url.href)
      if (link.target !== undefined) continue
      if (documents.length === MAX_DOCUMENTS) throw new Error(`The WSDL imports more than ${MAX_DOCUMENTS} documents`)
      documents.push(link.target = await load(url))
    }
  }
  return documents
}
