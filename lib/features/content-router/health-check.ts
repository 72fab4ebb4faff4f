// Asks backends whether they are up, so that no caller has to find out.
import { Cancellation } from '../../backend/cancellation.js'
import { Endpoint } from '../../backend/endpoint.js'
import { outsideScope } from '../../backend/scope.js'
import type { Logger } from '../../pipeline/exchange.js'
import { isInstance } from '../../platform/errors/describe.js'
import { EndpointError } from '../../platform/errors/endpoint-error.js'
import { boolean, either, integer, object, optionError, text } from '../../platform/options/check.js'
import { isSame } from '../../platform/options/compare.js'
import type { Backend } from './backend.js'

export interface HealthCheckOptions {
  /** What to GET, relative to the endpoint's URL. It must answer 2xx. Default: that URL, and any status but 502 to 504. */
  path?: string
  /** Milliseconds from the end of one check to the next. Default 10000. */
  interval?: number
  /** Milliseconds. Default 5000. */
  timeout?: number
}

export const healthCheckRule = either(boolean, object({ path: text, interval: integer(1), timeout: integer(1) }))

/** Plain data, so that a new table's can be compared with the old one's. */
export interface CheckPlan {
  url: URL
  needsSuccess: boolean
  interval: number
  timeout: number
}

export function planCheck({ name, endpoint }: Backend, option: true | HealthCheckOptions): CheckPlan {
  const { path, interval = 10_000, timeout = 5000 } = option === true ? {} : option
  const owner = `contentRouter.endpoints.${name}.healthCheck`
  if (endpoint.url === undefined) throw new TypeError(`${owner}: expected a url that is not a function with it`)
  const url = URL.parse(path ?? '', endpoint.url.href)
  // The check carries the endpoint's credentials.
  if (url?.origin !== endpoint.url.origin) throw optionError(`${owner}.path`, "a path on the endpoint's server", path)
  return { url, needsSuccess: path !== undefined, interval, timeout }
}

class HealthCheck {
  /** Its own, so that a check neither waits behind calls nor meets a connection that has gone stale. */
  readonly #endpoint: Endpoint
  readonly #cancellation = new Cancellation()
  #timer: NodeJS.Timeout

  constructor(
    private readonly backend: Backend,
    readonly plan: CheckPlan,
    private readonly log: Logger
  ) {
    const { url, tls, proxy, headers, basicAuth, hmac } = backend.endpoint.options
    const options = { url, tls, proxy, headers, basicAuth, hmac, timeout: plan.timeout, keepAlive: false }
    this.#endpoint = new Endpoint(`contentRouter.endpoints.${backend.name}`, options)
    this.#timer = this.#after(0)
  }

  stop(): void {
    clearTimeout(this.#timer)
    this.#cancellation.cancel()
    this.backend.forgetCheck()
    void this.#endpoint.close()
  }

  #after(delay: number): NodeJS.Timeout {
    return outsideScope(() => setTimeout(() => void this.#run(), delay).unref())
  }

  async #run(): Promise<void> {
    const { backend, log } = this
    const { era } = backend
    const failure = await this.#ask()
    if (this.#cancellation.isCancelled) return
    if (failure === undefined) backend.passedCheck(era, log)
    else backend.failedCheck(failure, log)
    this.#timer = this.#after(this.plan.interval)
  }

  async #ask(): Promise<EndpointError | undefined> {
    const mayHaveRun = false
    try {
      const { status } = await this.#endpoint.get(this.plan.url, this.#cancellation)
      if (this.plan.needsSuccess ? status < 300 : status < 502 || status > 504) return undefined
      return new EndpointError('SOAP_KIT_ENDPOINT_STATUS', `The backend answered with HTTP ${status}`, { mayHaveRun })
    } catch (cause) {
      if (isInstance(cause, EndpointError)) return cause
      return new EndpointError('SOAP_KIT_ENDPOINT_UNREACHABLE', 'The request could not be made', { mayHaveRun, cause })
    }
  }
}

/** The checks that a router is running. */
export class HealthChecks {
  readonly #running = new Map<Backend, HealthCheck>()

  constructor(private readonly log: Logger) {}

  /** Runs these and no others. One that is running already keeps its rhythm. */
  run(plans: ReadonlyMap<Backend, CheckPlan>): void {
    for (const [backend, check] of this.#running) {
      if (isSame(check.plan, plans.get(backend))) continue
      check.stop()
      this.#running.delete(backend)
    }
    for (const [backend, plan] of plans) {
      if (!this.#running.has(backend)) this.#running.set(backend, new HealthCheck(backend, plan, this.log))
    }
  }
}
