import type { FastifyReply, FastifyRequest } from 'fastify'
import { Exchange, type Logger } from '../../lib/pipeline/exchange.js'
import { ORDER, type Stage } from '../../lib/pipeline/stage.js'

const kExchange = Symbol('fastify-soap-kit.exchange')

const RANKS = new Map(ORDER.map((name, rank) => [name, rank]))

export class FastifyExchange extends Exchange {
  readonly #route: FastifyRequest['routeOptions']
  /** How many of the stages have been started. */
  #started = 0
  /** Whether stages are running, or have refused. */
  isHeld = false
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
  protected get frameworkLog(): Logger {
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

  get ignoresCase(): boolean {
    const config = this.request.server.initialConfig
    return config.caseSensitive === false || config.routerOptions?.caseSensitive === false
  }

  protected bindLogFields(fields: Record<string, unknown>): void {
    this.reply.log = this.request.log = this.request.log.child(fields)
  }

  /** Enlists a stage of the route's scope, unless the route has opted out with `config: { [name]: false }`. */
  offer(stage: Stage): void {
    const config = this.#route.config as unknown as Record<string, unknown> | undefined
    if (config?.[stage.name] !== false && !this.stages.includes(stage)) this.enlist(stage)
  }

  /** The stages that have yet to run, in their fixed order. */
  takeWaiting(): Stage[] {
    const { stages } = this
    const first = this.#started
    // An insertion sort, as the list is short and nearly in order.
    for (let next = first + 1; next < stages.length; next++) {
      const stage = stages[next]
      let at = next
      for (; at > first && RANKS.get(stages[at - 1].name)! > RANKS.get(stage.name)!; at--) stages[at] = stages[at - 1]
      stages[at] = stage
    }
    this.#started = stages.length
    return stages.slice(first)
  }
}

type Carrier = FastifyRequest & { [kExchange]?: FastifyExchange }

export function findExchange(request: Carrier): FastifyExchange | undefined {
  return request[kExchange]
}

export function exchangeOf(request: Carrier, reply: FastifyReply): FastifyExchange {
  return (request[kExchange] ??= new FastifyExchange(request, reply))
}
