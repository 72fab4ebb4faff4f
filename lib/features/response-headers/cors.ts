// CORS with @fastify/cors's options. That plugin itself cannot serve: it knows nothing of Express or of a backend's
// headers, and its OPTIONS route collides with a proxy's.
import { isThenable, then, type Awaitable } from '../../platform/awaitable.js'
import { withDeadline } from '../../platform/deadline.js'
import { toError } from '../../platform/errors/describe.js'
import { headerText, splitList, type HttpHeaders } from '../../message/http/headers.js'
import {
  anything,
  boolean,
  check,
  either,
  func,
  integer,
  listOf,
  object,
  oneOf,
  text,
  type Check
} from '../../platform/options/check.js'
import * as rules from '../../message/option-rules.js'

export type Origins = boolean | string | RegExp | Origins[]

export interface CorsOptions {
  /** Default `'*'`. A function may return its answer, or a promise of it, or call back with it. */
  origin?:
    | Origins
    | ((
        origin: string | undefined,
        callback: (error: Error | null, origins?: Origins) => void
      ) => Awaitable<Origins | void>)
  credentials?: boolean
  /** Default `GET,HEAD,POST`. */
  methods?: string | string[]
  /** Default: whatever the browser asks for. SOAPAction, Content-Type and the kit's own headers are always allowed. */
  allowedHeaders?: string | string[]
  exposedHeaders?: string | string[]
  maxAge?: number
  cacheControl?: number | string
  /** False leaves OPTIONS requests to the app. */
  preflight?: boolean
  /** True passes a preflight on to the app after its headers are set. */
  preflightContinue?: boolean
  /** Default 204. */
  optionsSuccessStatus?: number
  /** These are accepted so that options for `@fastify/cors` can be reused. They have nothing to act on here. */
  strictPreflight?: boolean
  hideOptionsRoute?: boolean
  hook?: string
  logLevel?: string
}

const origins: Check = either(
  boolean,
  text,
  check('a RegExp', value => value instanceof RegExp),
  listOf({
    expected: 'an origin',
    accepts: value => origins.accepts(value),
    run: (value, path) => origins.run!(value, path)
  })
)
const names = either(rules.headerValue, listOf(rules.headerValue), oneOf(null))

export const corsRule = object({
  origin: either(func, origins),
  credentials: boolean,
  methods: names,
  allowedHeaders: names,
  exposedHeaders: names,
  maxAge: integer(0),
  cacheControl: either(integer(0), rules.headerValue),
  preflight: boolean,
  preflightContinue: boolean,
  optionsSuccessStatus: integer(200, 299),
  strictPreflight: boolean,
  hideOptionsRoute: boolean,
  hook: text,
  logLevel: anything
})

const lists = (allowed: unknown, entry: string | true): boolean =>
  Array.isArray(allowed) ? allowed.some(each => lists(each, entry)) : allowed === entry
const isWildcard = (allowed: unknown): boolean => lists(allowed, '*')
const joined = (list: string | string[] | undefined): string | undefined =>
  Array.isArray(list) ? list.join(', ') : (list ?? undefined)

function allows(allowed: Origins | undefined | void, origin: string): boolean {
  if (Array.isArray(allowed)) return allowed.some(entry => allows(entry, origin))
  return allowed instanceof RegExp ? origin.search(allowed) >= 0 : allowed === true || allowed === origin
}

async function ask(
  decide: Extract<CorsOptions['origin'], CallableFunction>,
  origin: string | undefined
): Promise<Origins | void> {
  try {
    const answer = new Promise<Origins | void>((resolve, reject) => {
      const returned = decide(origin, (error, allowed) => (error ? reject(error) : resolve(allowed)))
      if (isThenable(returned) || decide.length < 2) resolve(returned)
    })
    return await withDeadline(answer, 'responseHeaders.cors.origin')
  } catch (error) {
    throw toError(error, 'responseHeaders.cors.origin')
  }
}

export const isPreflight = (method: string | undefined, headers: HttpHeaders): boolean =>
  method === 'OPTIONS' && headers.origin !== undefined && headers['access-control-request-method'] !== undefined

export class Cors {
  /** Whether the reply depends on the request's Origin. */
  readonly varies: boolean
  readonly warnings: string[] = []

  /** `kitHeaders` fills as the app's other plugins are registered. */
  constructor(
    readonly options: CorsOptions,
    private readonly kitHeaders: ReadonlySet<string>
  ) {
    const { origin = '*', credentials } = options
    if (credentials === true && isWildcard(origin)) {
      throw new TypeError(
        'responseHeaders.cors.origin: expected the origins that may send credentials, got "*", which browsers refuse with credentials'
      )
    }
    if (credentials === true && lists(origin, true)) {
      this.warnings.push(
        "responseHeaders.cors: origin: true with credentials lets every site act with a signed-in user's rights. List the origins instead"
      )
    }
    for (const entry of [origin].flat(Infinity as 1)) {
      const url = typeof entry === 'string' ? URL.parse(entry) : null
      if (url === null || url.origin === entry || !/^https?:$/.test(url.protocol)) continue
      this.warnings.push(
        `responseHeaders.cors.origin: "${entry as string}" never matches, since browsers send an origin without a path, a final slash or a default port. Write "${url.origin}"`
      )
    }
    this.varies = !isWildcard(origin)
  }

  /** The value of Access-Control-Allow-Origin. As in @fastify/cors, one fixed origin is stated whoever asks. */
  allowedOrigin(origin: string | undefined): Awaitable<string | undefined> {
    const { origin: option = '*', credentials } = this.options
    // Any site can make itself "null" with a sandboxed frame, so only naming it in the options lets it send credentials.
    if (origin === 'null' && credentials === true && !lists(option, 'null')) return undefined
    return then(typeof option === 'function' ? ask(option, origin) : option, allowed => {
      if (isWildcard(allowed)) return credentials === true ? undefined : '*'
      if (typeof allowed === 'string') return allowed
      return origin !== undefined && allows(allowed, origin) ? origin : undefined
    })
  }

  headers(allowedOrigin: string, request: HttpHeaders, forPreflight: boolean): Record<string, string | undefined> {
    const { credentials, exposedHeaders, methods, allowedHeaders, maxAge, cacheControl } = this.options
    const headers = {
      'access-control-allow-origin': allowedOrigin,
      'access-control-allow-credentials': credentials === true ? 'true' : undefined,
      'access-control-expose-headers': joined(exposedHeaders)
    }
    if (!forPreflight) return headers
    const listed = splitList(joined(allowedHeaders) ?? headerText(request, 'access-control-request-headers'))
    const added = ['Content-Type', 'SOAPAction', ...this.kitHeaders].filter(
      name => !listed.some(other => other.toLowerCase() === name.toLowerCase())
    )
    return {
      ...headers,
      'access-control-allow-methods': joined(methods) ?? 'GET,HEAD,POST',
      'access-control-allow-headers': [...listed, ...added].join(', '),
      'access-control-max-age': maxAge?.toString(),
      'cache-control': typeof cacheControl === 'number' ? `max-age=${cacheControl}` : cacheControl
    }
  }
}
