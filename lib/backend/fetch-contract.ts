// Loads a contract from a backend.
import { Answer } from './answer.js'
import type { Endpoint } from './endpoint.js'
import type { Logger } from '../pipeline/exchange.js'
import { headerText } from '../message/http/headers.js'
import { charsetOf } from '../message/http/media-type.js'
import { toUtf8 } from '../message/xml/charset.js'
import { parseDocument } from '../message/xml/source.js'
import {
  isContractDocument,
  isStandardLocation,
  requireContractDocument,
  withImports,
  type ContractDocument
} from '../contract/wsdl/documents.js'

const MAX_IMPORTS = 200
const MAX_REDIRECTS = 5
const REDIRECTS = [301, 302, 303, 307, 308]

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

/** The document's `url` is where redirects led, since its imports are relative to that. */
async function fetchDocument(endpoint: Endpoint, url: URL, redirectsLeft = MAX_REDIRECTS): Promise<ContractDocument> {
  const answer = new Answer(await endpoint.get(url), { base: url, url })
  const { status, headers } = answer.http
  if (status === 200) {
    const xml = toUtf8(answer.inflated(), charsetOf(answer.mediaType))
    return withImports(parseDocument(url, url.href, () => xml))
  }
  const location = REDIRECTS.includes(status) ? headerText(headers, 'location') : undefined
  if (location === undefined) throw new Error(`${url.href} answered with HTTP ${status}`)
  const target = URL.parse(location, url.href)
  const next = target === null ? undefined : onBackend(target, url)
  if (next === undefined) throw new Error(`${url.href} redirects to another origin: ${location}`)
  if (redirectsLeft === 0) throw new Error(`${url.href} redirects more than ${MAX_REDIRECTS} times`)
  return fetchDocument(endpoint, next, redirectsLeft - 1)
}

export async function fetchContract(endpoint: Endpoint, log: Logger): Promise<ContractDocument[]> {
  const backend = endpoint.url!
  let fetchesLeft = MAX_IMPORTS
  const start = new URL(`${backend.origin}${backend.pathname}${backend.search === '' ? '?' : `${backend.search}&`}wsdl`)
  const documents = [await fetchDocument(endpoint, start)]
  requireContractDocument(documents[0])
  /** By the URL that was asked for, and by the one that answered. */
  const known = new Map([start, documents[0].url].map(url => [url.href, documents[0]]))

  async function follow(url: URL | undefined): Promise<ContractDocument | undefined> {
    if (url === undefined) return undefined
    if (known.has(url.href)) return known.get(url.href)
    if (--fetchesLeft < 0) throw new Error(`The WSDL imports more than ${MAX_IMPORTS} documents`)
    const fetched = await fetchDocument(endpoint, url)
    // Mono's WSDL imports its HTML help page.
    if (!isContractDocument(fetched)) return undefined
    const document = known.get(fetched.url.href) ?? fetched
    if (document === fetched) documents.push(document)
    known.set(url.href, document).set(document.url.href, document)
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
