// A request that nobody has sent, for explain() to route.
import { IncomingMessage, ServerResponse } from 'node:http'
import { Socket } from 'node:net'
import { parse as parseQuery } from 'node:querystring'
import { resolveScope, scopeOf, scopeShape } from '../../../backend/scope.js'
import { lowerCaseNames, type HttpHeaders } from '../../../message/http/headers.js'
import { formatMediaType, parseMediaType } from '../../../message/http/media-type.js'
import * as rules from '../../../message/option-rules.js'
import { UNCOUNTED, type HeapShare } from '../../../message/xml/heap-share.js'
import { Xml } from '../../../message/xml/markup.js'
import { Exchange, type Logger } from '../../../pipeline/exchange.js'
import type { Tenant } from '../../../pipeline/identity.js'
import {
  check,
  checkOptions,
  checkValue,
  matching,
  oneOrMore,
  recordOf,
  either,
  oneOf
} from '../../../platform/options/check.js'
import type { RouterScope } from '../scope.js'

export interface ExplainOptions {
  /** HTTP headers, such as `SOAPAction`. */
  headers?: HttpHeaders
  /** Default: the router's own. */
  path?: string
  /** A tenant or its id, as `tenantContext` would have found it. */
  tenant?: Tenant | string | null
}

const shape = {
  headers: recordOf(either(oneOrMore(rules.headerValue), oneOf(undefined))),
  path: matching('a path that starts with "/"', /^\//),
  tenant: scopeShape.tenant
}
const xmlRule = check(
  'a message as a string, a Buffer or xml',
  value => typeof value === 'string' || value instanceof Xml || Buffer.isBuffer(value)
)

export class Rehearsal extends Exchange {
  readonly id = 'explain'
  readonly origin = 'http://localhost'
  readonly reply = undefined
  readonly request: object
  readonly prefix: string
  readonly ignoresCase: boolean
  protected readonly target: string
  protected readonly frameworkBodyLimit = Infinity
  readonly #tenant: Tenant | null

  constructor(
    xml: string | Buffer | Xml,
    options: ExplainOptions,
    routerPath: string,
    scope: RouterScope | undefined,
    protected readonly frameworkLog: Logger
  ) {
    checkValue('contentRouter.explain', xml, xmlRule)
    checkOptions('contentRouter.explain', options, shape)
    const raw = new IncomingMessage(new Socket())
    super(raw, new ServerResponse(raw))
    // Only Express leaves the scope unknown, and it ignores case unless it is told not to.
    this.ignoresCase = scope?.ignoresCase ?? true
    this.prefix = scope?.prefix ?? ''
    const { path = routerPath.replace(/\*$/, '') } = options
    const hasPrefix = options.path !== undefined && `${path.split('?', 1)[0]}/`.startsWith(`${this.prefix}/`)
    this.target = hasPrefix ? path : this.prefix + path
    this.#tenant = resolveScope(options, scopeOf(undefined)).tenant

    const headers = lowerCaseNames(options.headers)
    const type = String(headers['content-type'] ?? 'text/xml')
    // Text has been decoded already, whatever its header or its declaration says.
    headers['content-type'] = Buffer.isBuffer(xml) ? type : formatMediaType(parseMediaType(type), { charset: 'utf-8' })
    Object.assign(raw, { method: 'POST', url: this.target, headers })
    this.wire = Buffer.isBuffer(xml) ? xml : Buffer.from(String(xml))
    this.sharesBody = false
    this.request = standInFor(this)
  }

  override get tenant(): Tenant | null {
    return this.#tenant
  }
  override get tenantId(): string | undefined {
    return this.#tenant?.id
  }
  /** No reply will ever end, to give a share back. */
  override get heapShare(): HeapShare {
    return UNCOUNTED
  }
  protected bindLogFields(): void {}
}

/** What a function among the filters gets as its request: the members that both frameworks' users read most. */
function standInFor(exchange: Rehearsal): object {
  const { raw, method, url, path, headers, tenant, log } = exchange
  const get = (name: string): unknown => headers[name.toLowerCase()]
  return {
    ...{ raw, method, url, originalUrl: url, path, headers, get, header: get, tenant, log },
    query: parseQuery(url.slice(path.length + 1)),
    params: {},
    signer: null,
    principal: null,
    get soap() {
      return exchange.soap
    }
  }
}
