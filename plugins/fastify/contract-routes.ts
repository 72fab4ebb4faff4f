// Lets a service's GET route share its path with one of the app's own, which Fastify allows only under a constraint.
import type { IncomingMessage } from 'node:http'
import type { FastifyInstance, RouteOptions } from 'fastify'
import { hasNotFoundHandler } from '../../lib/platform/internals/not-found.js'
import { asksForContract, asksForPage } from '../features.js'
import { rootOf } from './app.js'

const CONSTRAINT = 'soapContract'

/**
 * What a route takes. `contract` is `?wsdl` and its like, and all else unless the app has a GET route of that path.
 * `page` is a browser's request, on the same terms. `spare page` is one that nothing of the app's would answer.
 */
export type Claim = 'contract' | 'page' | 'spare page'

/**
 * Holds the constrained routes of one path. The router reads and sets them by their claim and URL as it is built, and
 * later asks which of them take a request.
 */
class Routes {
  readonly #byKey = new Map<string, number>()
  #appHasRoute: boolean | undefined
  #appHasNotFound: boolean | undefined

  constructor(private readonly app: FastifyInstance) {}

  set(key: string, routes: number): void {
    this.#byKey.set(key, routes)
  }

  get(asked: string | IncomingMessage): number {
    if (typeof asked === 'string') return this.#byKey.get(asked) ?? 0
    const [[key, routes]] = this.#byKey
    const colon = key.indexOf(':')
    return this.#takes(key.slice(0, colon) as Claim, key.slice(colon + 1), asked) ? routes : 0
  }

  #takes(claim: Claim, path: string, { url = '', headers }: IncomingMessage): boolean {
    const { app } = this
    // The path "/" under a prefix is served with and without its slash.
    this.#appHasRoute ??= [path, path.replace(/(?<=.)\/$/, '')].some(url => app.hasRoute({ method: 'GET', url }))
    if (claim === 'contract') return !this.#appHasRoute || asksForContract(url)
    if (this.#appHasRoute || !asksForPage(url, headers)) return false
    if (claim === 'page') return true
    // Without our constraint, the search passes over our routes.
    const constraints = { host: headers.host, version: headers['accept-version'] }
    this.#appHasNotFound ??= hasNotFoundHandler(app, path)
    return !this.#appHasNotFound && app.findRoute({ method: 'GET', url, constraints } as never) === null
  }
}

export function addContractRoute(scope: FastifyInstance, claim: Claim, route: Omit<RouteOptions, 'method'>): void {
  if (!scope.hasConstraintStrategy(CONSTRAINT)) {
    scope.addConstraintStrategy({
      name: CONSTRAINT,
      storage: () => new Routes(rootOf(scope)) as never,
      deriveConstraint: (request: IncomingMessage) => (request.method === 'POST' ? undefined : request)
    })
  }
  const key = `${claim}:${scope.prefix.replace(/\/$/, '')}${route.url}`
  scope.route({ ...route, method: 'GET', constraints: { [CONSTRAINT]: key } })
}
