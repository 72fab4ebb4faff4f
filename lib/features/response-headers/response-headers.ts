import type { IncomingMessage, ServerResponse } from 'node:http'
import onHeaders from 'on-headers'
import { then, type Awaitable } from '../../platform/awaitable.js'
import { splitList } from '../../message/http/headers.js'
import { checkOptions, either, oneOf, oneOrMore, recordOf, toArray } from '../../platform/options/check.js'
import * as rules from '../../message/option-rules.js'
import { Cors, corsRule, isPreflight, type CorsOptions } from './cors.js'

export interface ResponseHeadersOptions {
  /** Off unless given. */
  cors?: CorsOptions | false
  /** Default `'DENY'`. */
  frameOptions?: 'DENY' | 'SAMEORIGIN' | false
  /** They replace any of the same name. */
  headers?: Record<string, string | string[]>
}

const shape = {
  cors: either(corsRule, oneOf(false)),
  frameOptions: oneOf('DENY', 'SAMEORIGIN', false),
  headers: recordOf(oneOrMore(rules.headerValue), rules.headerName)
}

/** How to answer a preflight. */
export interface Preflight {
  status: number
  isAllowed: boolean
}

/** What the registrations that cover a request add up to. Where scopes nest, the inner one has the last word. */
interface Plan {
  cors?: { policy: Cors; allowedOrigin: string | undefined; forPreflight: boolean }
  frameOptions: 'DENY' | 'SAMEORIGIN' | false
  fixed: Array<[string, string | string[]]>
}

const kPlan = Symbol('responseHeaders')

const linesOf = (response: ServerResponse, name: string): string[] => toArray(response.getHeader(name)).map(String)

function addToVary(response: ServerResponse, name: string): void {
  if (!response.hasHeader('vary')) return void response.setHeader('vary', name)
  const listed = splitList(linesOf(response, 'vary').join())
  if (!listed.some(other => other === '*' || other.toLowerCase() === name.toLowerCase())) {
    response.setHeader('vary', [...listed, name].join(', '))
  }
}

function addFrameAncestors(response: ServerResponse, directive: string): void {
  const policies = linesOf(response, 'content-security-policy')
  if (policies.some(policy => /(?:^|[;,])\s*frame-ancestors(?:[\s;,]|$)/i.test(policy))) return
  const first = policies.length === 0 ? directive : `${policies[0].trim().replace(/;$/, '')}; ${directive}`
  response.setHeader('content-security-policy', policies.length < 2 ? first : [first, ...policies.slice(1)])
}

function write({ cors, fixed, frameOptions }: Plan, request: IncomingMessage, response: ServerResponse): void {
  if (cors !== undefined) {
    const { policy, allowedOrigin, forPreflight } = cors
    // A backend's own CORS headers would double ours, or let in an origin that we refuse.
    for (const name of response.getHeaderNames()) if (name.startsWith('access-control-')) response.removeHeader(name)
    if (policy.varies) addToVary(response, 'Origin')
    if (forPreflight) addToVary(response, 'Access-Control-Request-Headers')
    const headers = allowedOrigin === undefined ? {} : policy.headers(allowedOrigin, request.headers, forPreflight)
    for (const name in headers) if (headers[name] !== undefined) response.setHeader(name, headers[name])
  }
  for (const [name, value] of fixed) response.setHeader(name, value)
  if (frameOptions === false) return
  response.setHeader('x-frame-options', frameOptions)
  addFrameAncestors(response, frameOptions === 'DENY' ? "frame-ancestors 'none'" : "frame-ancestors 'self'")
}

function planFor(request: IncomingMessage, response: ServerResponse & { [kPlan]?: Plan }): Plan {
  if (response[kPlan] !== undefined) return response[kPlan]
  const plan: Plan = (response[kPlan] = { cors: undefined, frameOptions: false, fixed: [] })
  // The last moment is the one point that hijacked, streamed and proxied replies all pass.
  onHeaders(response, () => write(plan, request, response))
  return plan
}

export class ResponseHeaders {
  readonly cors: Cors | undefined
  readonly warnings: string[]
  readonly #frameOptions: 'DENY' | 'SAMEORIGIN' | false
  readonly #fixed: Array<[string, string | string[]]>

  constructor(options: ResponseHeadersOptions, kitHeaders: ReadonlySet<string>) {
    checkOptions('responseHeaders', options, shape)
    this.cors = options.cors ? new Cors(options.cors, kitHeaders) : undefined
    this.warnings = this.cors?.warnings ?? []
    this.#frameOptions = options.frameOptions ?? 'DENY'
    this.#fixed = Object.entries(options.headers ?? {})
    if (this.#frameOptions !== false && this.#fixed.some(([name]) => name.toLowerCase() === 'x-frame-options')) {
      throw new TypeError(
        'responseHeaders.headers: expected X-Frame-Options to be set by frameOptions, or frameOptions: false beside it'
      )
    }
  }

  /** Arranges for the reply to have the headers. If the request is a preflight that is ours to answer, says how. */
  apply(request: IncomingMessage, response: ServerResponse): Awaitable<Preflight | undefined> {
    const plan = planFor(request, response)
    plan.frameOptions = this.#frameOptions
    plan.fixed.push(...this.#fixed)
    const { cors: policy } = this
    if (policy === undefined) return undefined

    const { preflight = true, preflightContinue = false, optionsSuccessStatus: status = 204 } = policy.options
    const cors: Plan['cors'] = (plan.cors = {
      policy,
      allowedOrigin: undefined,
      forPreflight: preflight && isPreflight(request.method, request.headers)
    })
    return then(policy.allowedOrigin(request.headers.origin), allowedOrigin => {
      cors.allowedOrigin = allowedOrigin
      return cors.forPreflight && !preflightContinue
        ? { status, isAllowed: allowedOrigin === '*' || allowedOrigin === request.headers.origin }
        : undefined
    })
  }
}
