import { randomUUID } from 'node:crypto'
import type { Request, Response } from 'express'
import { Exchange, type Logger } from '../../lib/pipeline/exchange.js'
import { REQUEST_MEMBERS } from '../../lib/pipeline/stage.js'
import { expressTrusts } from '../../lib/platform/internals/frameworks.js'
import { consoleLogger, quietLogger } from './logger.js'
import { ignoresCase } from './paths.js'

type Logged = Request & { log?: Logger & { child?: (fields: object) => Logger }; id?: unknown }

export class ExpressExchange extends Exchange {
  #id: string | undefined
  #fields = {}
  protected readonly frameworkBodyLimit = Infinity

  constructor(
    readonly request: Logged,
    readonly reply: Response
  ) {
    super(request, reply)
  }

  get id(): string {
    const { id } = this.request
    return (this.#id ??= typeof id === 'string' || typeof id === 'number' ? String(id) : randomUUID())
  }

  /** `req.log`, as pino-http sets it, or else the console. */
  protected get frameworkLog(): Logger {
    return this.request.log ?? quietLogger(this.#fields)
  }
  get recordLog(): Logger {
    return this.request.log === undefined ? consoleLogger(this.#fields) : this.log
  }
  get ignoresCase(): boolean {
    return ignoresCase(this.request)
  }
  protected get target(): string {
    return this.request.originalUrl
  }
  get prefix(): string {
    return this.request.baseUrl
  }

  /** Express 4 has no getter that keeps the port, so its rule for trusting a proxy is applied here. */
  get origin(): string {
    const { app, headers, protocol, socket } = this.request
    const forwarded =
      typeof headers['x-forwarded-host'] === 'string' && expressTrusts(app, socket.remoteAddress)
        ? headers['x-forwarded-host'].split(',')[0].trim()
        : undefined
    return `${protocol}://${forwarded ?? headers.host ?? ''}`
  }

  protected bindLogFields(fields: object): void {
    this.#fields = { ...this.#fields, ...fields }
    const child = this.request.log?.child?.(fields)
    if (child !== undefined) this.request.log = child
  }
}

const exchanges = new WeakMap<Request, ExpressExchange>()

export function exchangeOf(request: Request, response: Response): ExpressExchange {
  return exchanges.get(request) ?? exchanges.set(request, new ExpressExchange(request, response)).get(request)!
}

/** Adds the kit's members to a request. One that the app has set itself is left, unless `own` says that it is ours. */
export function decorate(exchange: ExpressExchange, own: string | undefined): void {
  for (const [name, member] of Object.entries(REQUEST_MEMBERS)) {
    if (name in exchange.request && name !== own) continue
    Object.defineProperty(exchange.request, name, {
      configurable: true,
      get: () => exchange[member],
      set: value =>
        void Object.defineProperty(exchange.request, name, {
          value: value as unknown,
          configurable: true,
          writable: true
        })
    })
  }
}
