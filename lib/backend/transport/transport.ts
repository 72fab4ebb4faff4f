// Sends an endpoint's HTTP requests, over a pool of connections for each origin.
import type { HttpHeaders } from '../../message/http/headers.js'
import { EndpointError } from '../../platform/errors/endpoint-error.js'
import type { Call } from '../call.js'
import { Attempt, type Streaming, type TimedReply } from './attempt.js'
import { undici } from './connection.js'
import { Dialer } from './dialer.js'
import { Pool, type PoolOptions } from './pool.js'
import { proxyChooser, type ChooseProxy } from './proxy.js'
import type { TlsOptions } from './tls-options.js'

export interface TransportOptions {
  tls?: TlsOptions
  /** An http or https URL, which may hold credentials, or `'env'` for `HTTP_PROXY`, `HTTPS_PROXY` and `NO_PROXY`. */
  proxy?: string | URL
  /** To one origin. Default 1024. */
  maxConnections?: number
  /** How many more calls may wait for a connection. Default 10000. */
  maxQueued?: number
  /** False gives each call a connection of its own. */
  keepAlive?: boolean
}

/** Header names as the app wrote them, by their lower case. */
export type Spellings = ReadonlyMap<string, string>

export interface Outgoing extends Streaming {
  method: 'GET' | 'POST'
  url: URL
  headers: HttpHeaders
  spellings?: Spellings
  body?: Buffer
}

// Some legacy servers know these headers only in their usual case.
const USUAL_SPELLINGS: Spellings = new Map([
  ['soapaction', 'SOAPAction'],
  ['content-type', 'Content-Type'],
  ['authorization', 'Authorization'],
  ['cookie', 'Cookie']
])

/** Past this many origins, the pools of idle ones are closed. */
const KEPT_ORIGINS = 100
/** How many origins can have calls in flight at once. */
const MAX_ORIGINS = 1024

export const closedError = (): EndpointError =>
  new EndpointError('SOAP_KIT_ENDPOINT_UNREACHABLE', 'The endpoint is closed', { mayHaveRun: false })

function headerList({ headers, spellings }: Outgoing, { relay }: Dialer): string[] {
  const list: Array<string | string[]> = []
  for (const name of Object.keys(headers)) {
    const value = headers[name]
    if (value !== undefined) list.push(spellings?.get(name) ?? USUAL_SPELLINGS.get(name) ?? name, value)
  }
  if (relay !== undefined && headers['proxy-authorization'] === undefined) {
    list.push(...Object.entries(relay.headers).flat())
  }
  return list as string[]
}

export class Transport {
  /** The least recently used comes first. */
  readonly #pools = new Map<string, Pool>()
  readonly #limits: PoolOptions
  readonly #tls: TlsOptions | undefined
  readonly #proxyFor: ChooseProxy
  #isClosed = false

  constructor({ tls, proxy, maxConnections = 1024, maxQueued = 10_000, keepAlive = true }: TransportOptions) {
    // Loaded now, or the first call would spend its timeout on that.
    undici()
    this.#limits = { maxConnections, maxQueued, keepAlive }
    this.#tls = tls
    this.#proxyFor = proxyChooser(proxy)
  }

  send(call: Call, outgoing: Outgoing): Promise<TimedReply> {
    return new Promise((resolve, reject) => {
      if (call.cancellation?.isCancelled === true) throw call.cancelled()
      if (this.#isClosed) throw closedError()
      const { method, url, body } = outgoing
      const pool = this.#poolFor(url)
      if (pool === undefined || pool.isFull) {
        throw (call.failure = new EndpointError('SOAP_KIT_ENDPOINT_BUSY', 'The backend has too many calls waiting', {
          mayHaveRun: false,
          cause: new Error(url.origin)
        }))
      }
      const path = (pool.dialer.relay === undefined ? '' : url.origin) + url.pathname + url.search
      const request = { method, path, body, headers: headerList(outgoing, pool.dialer) }
      pool.admit(new Attempt(call, pool, request, outgoing, resolve, reject))
    })
  }

  /** Waits for the requests in flight. */
  async close(): Promise<void> {
    this.#isClosed = true
    await Promise.all([...this.#pools.values()].map(pool => pool.close()))
  }

  #poolFor(url: URL): Pool | undefined {
    const { origin } = url
    const pools = this.#pools
    let pool = pools.get(origin)
    if (pool === undefined) {
      this.#makeRoom()
      if (pools.size >= MAX_ORIGINS) return undefined
      pool = new Pool(new Dialer(new URL(origin), this.#tls, this.#proxyFor(url)), this.#limits)
    } else if (pools.size === 1) return pool
    pools.delete(origin)
    pools.set(origin, pool)
    return pool
  }

  #makeRoom(): void {
    for (const [origin, pool] of this.#pools) {
      if (this.#pools.size < KEPT_ORIGINS) return
      if (pool.jobs > 0) continue
      this.#pools.delete(origin)
      void pool.close()
    }
  }
}
