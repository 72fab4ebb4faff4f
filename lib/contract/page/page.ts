// The page that a browser gets at the address of a service or router.
import { createHash } from 'node:crypto'
import { headerText, splitList, type HttpHeaders } from '../../message/http/headers.js'
import type { HttpReply } from '../../message/http/reply.js'
import { lazy } from '../../platform/lazy.js'
import type { Logger } from '../../platform/logger.js'
import type { Awaitable } from '../../platform/awaitable.js'
import type { ContractDocument } from '../wsdl/documents.js'
import { asksForContract, publicAddress, type PublishingOptions, type RequestAddress } from '../wsdl/publish.js'
import { writePage } from './html.js'
import { outlineOfTable, outlineOfWsdl, type Outline, type Served } from './outline.js'
import { STYLE } from './style.js'

type PageRequest = RequestAddress & { readonly log: Logger }

export interface Page {
  render: (request: PageRequest) => Promise<HttpReply>
  /** Whether a wildcard route or a 404 handler of the app's comes first, as a route of that very path always does. */
  yieldsToCatchAll: boolean
}

export interface PageSource {
  documents?: (log: Logger) => Awaitable<ContractDocument[]>
  served?: Served
}

const policy = lazy(
  () =>
    `default-src 'none'; style-src 'sha256-${createHash('sha256').update(STYLE).digest('base64')}'; ` +
    "base-uri 'none'; form-action 'none'"
)

/** What a router without a contract shows. */
const ANY_OPERATION: Served = {
  operations: [
    { name: 'Any operation', elements: [{ namespace: '*', localName: 'Operation' }], actions: [], bindings: [] }
  ],
  entryOf: () => ({})
}

const NOTES = {
  service: 'This service publishes no WSDL, so the samples show no arguments.',
  router: "This service publishes no WSDL. Put your operation's element in the Body of the sample.",
  unreadable: 'The WSDL cannot be read at the moment, so the operations are not shown.'
}

/** Programs accept anything, so only a request that names HTML is a browser's. */
export function asksForPage(url: string, headers: HttpHeaders): boolean {
  const isHtml = (range: string): boolean =>
    /^text\/html\s*(?:;|$)/i.test(range) && !/;\s*q=0(?:\.0*)?\s*(?:;|$)/i.test(range)
  return !asksForContract(url) && splitList(headerText(headers, 'accept')).some(isHtml)
}

/** Nothing is worked out until a browser asks. */
export function createPage(
  { page, publicUrl, subPaths = false }: PublishingOptions & { subPaths?: boolean },
  { documents, served }: PageSource
): Page | undefined {
  if (page === false) return undefined
  const ofTable = lazy(() => outlineOfTable(served ?? ANY_OPERATION))
  const outlines = new WeakMap<ContractDocument[], Outline>()

  async function ofWsdl(log: Logger): Promise<Outline | undefined> {
    try {
      const loaded = await documents!(log)
      return outlines.get(loaded) ?? outlines.set(loaded, outlineOfWsdl(loaded, served)).get(loaded)
    } catch (err) {
      log.error({ err }, 'The contract could not be read, so the page shows no operations')
      return undefined
    }
  }

  async function render(request: PageRequest): Promise<HttpReply> {
    const address = publicAddress(request, publicUrl)
    const hasWsdl = documents !== undefined
    const outline = hasWsdl ? await ofWsdl(request.log) : ofTable()
    const html = writePage({
      outline: outline ?? { entries: [], omitted: 0, backends: [] },
      address,
      hasWsdl,
      hasSubPaths: subPaths,
      note: outline === undefined ? NOTES.unreadable : hasWsdl ? undefined : served ? NOTES.service : NOTES.router
    })
    const headers = {
      'content-type': 'text/html; charset=utf-8',
      'content-security-policy': policy(),
      'x-content-type-options': 'nosniff',
      // It depends on Accept and on the guards, neither of which a cache should have to know.
      'cache-control': 'no-store'
    }
    return { status: outline === undefined ? 502 : 200, headers, body: Buffer.from(html) }
  }

  return { render, yieldsToCatchAll: documents === undefined && page !== true }
}
