import type { FastifyReply, FastifyRequest } from 'fastify'
import { Exchange, type Logger } from '../../lib/pipeline/exchange.js'

const kExchange = Symbol('fastify-soap-kit.exchange')

export class FastifyExchange extends Exchange {
  readonly #route: FastifyRequest['routeOptions']
  hasRun = false
  /** A SoapFault from one of the app's own routes, on its way through the app's error handler. */
  thrown: unknown

  constructor(
    readonly request: FastifyRequest,
    readonly reply: FastifyReply
  ) {
    super(request.raw, reply.raw)
    // Fastify builds this object anew on each access.
    this.#route = request.routeOptions
  }

  get id(): string {
    return this.request.id
  }
  get log(): Logger {
    return this.request.log
  }
  protected get target(): string {
    return this.request.originalUrl
  }
  get prefix(): string {
    return this.request.server.prefix.replace(/\/$/, '')
  }
  get origin(): string {
    return `${this.request.protocol ?? 'http'}://${this.request.host}`
  }
  protected get frameworkBodyLimit(): number {
    return this.#route.bodyLimit
  }

  addLogFields(fields: Record<string, unknown>): void {
    this.reply.log = this.request.log = this.request.log.child(fields)
  }

  /** Whether the route has opted out with `config: { [name]: false }`. */
  skips(name: string): boolean {
    return (this.#route.config as unknown as Record<string, unknown> | undefined)?.[name] === false
  }
}

type Carrier = FastifyRequest & { [kExchange]?: FastifyExchange }

export function findExchange(request: Carrier): FastifyExchange | undefined {
  return request[kExchange]
}

export function exchangeOf(request: Carrier, reply: FastifyReply): FastifyExchange {
  return (request[kExchange] ??= new FastifyExchange(request, reply))
}
