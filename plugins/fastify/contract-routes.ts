// Lets a service's GET route share its path with one of the app's own, which Fastify allows only under a constraint.
import type { IncomingMessage } from 'node:http'
import type { FastifyInstance, RouteOptions } from 'fastify'
import { asksForContract } from '../../lib/contract/wsdl/publish.js'

const CONSTRAINT = 'soapContract'

/**
 * Holds the constrained routes of one path. The router reads and sets them by their URL as it is built, and later asks
 * which of them take a request.
 */
class Routes {
  readonly #byUrl = new Map<string, number>()
  #appHasRoute: boolean | undefined

  constructor(private readonly app: FastifyInstance) {}

  set(url: string, routes: number): void {
    this.#byUrl.set(url, routes)
  }

  get(asked: string | IncomingMessage): number {
    if (typeof asked === 'string') return this.#byUrl.get(asked) ?? 0
    const [[url, routes]] = this.#byUrl
    // The path "/" under a prefix is served with and without its slash.
    this.#appHasRoute ??= [url, url.replace(/(?<=.)\/$/, '')].some(url => this.app.hasRoute({ method: 'GET', url }))
    return !this.#appHasRoute || asksForContract(asked.url ?? '') ? routes : 0
  }
}

/** The route takes `?wsdl` and its like, and other requests only if the app has no GET route of that path. */
export function addContractRoute(scope: FastifyInstance, route: Omit<RouteOptions, 'method'>): void {
  if (!scope.hasConstraintStrategy(CONSTRAINT)) {
    scope.addConstraintStrategy({
      name: CONSTRAINT,
      storage: () => new Routes(scope) as never,
      deriveConstraint: (request: IncomingMessage) => (request.method === 'POST' ? undefined : request)
    })
  }
  scope.route({ ...route, method: 'GET', constraints: { [CONSTRAINT]: scope.prefix.replace(/\/$/, '') + route.url } })
}
