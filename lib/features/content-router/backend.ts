import type { Call } from '../../backend/call.js'
import { Endpoint } from '../../backend/endpoint.js'
import type { EndpointOptions } from '../../backend/options.js'
import type { Logger } from '../../pipeline/exchange.js'
import { withCauses, type EndpointError } from '../../platform/errors/endpoint-error.js'

export interface EndpointStatus {
  /** False from a failure until a call or a health check succeeds. */
  healthy: boolean
  /** Calls that are waiting for the endpoint, or for the rest of its reply. */
  inFlight: number
  calls: number
  /** The calls that got no answer. A SOAP fault is an answer. */
  failures: number
  /** Of the latest call or health check that failed. It holds no address and nothing that the backend sent. */
  lastError: string | null
}

/** An endpoint and its health, as routes share them from table to table while its options stay the same. */
export class Backend {
  readonly endpoint: Endpoint
  /** How many tables that may still send to it hold it. */
  holders = 0
  inFlight = 0
  calls = 0
  /** Counts the changes of health. The outcome of a call from before the latest one is old news. */
  era = 0
  #failures = 0
  #lastError: string | null = null
  #isDown = false
  #failsCheck = false
  #coolsUntil = 0

  constructor(
    readonly name: string,
    options: EndpointOptions
  ) {
    this.endpoint = new Endpoint(`contentRouter.endpoints.${name}`, options, name)
  }

  /** Whether it is tried last. */
  get isSuspect(): boolean {
    return this.#isDown && (this.#failsCheck || this.#coolsUntil > Date.now())
  }

  status(): EndpointStatus {
    const { inFlight, calls } = this
    return { healthy: !this.#isDown, inFlight, calls, failures: this.#failures, lastError: this.#lastError }
  }

  answered(era: number, log: Logger): void {
    if (era === this.era && !this.#failsCheck) this.#comeBack(log)
  }

  failed(era: number, call: Call, error: unknown, { cooldown, log }: { cooldown: number; log: Logger }): void {
    const { code } = call.failure ?? (error as EndpointError)
    const details = { endpoint: this.name, code, mayHaveRun: call.mayHaveRun }
    const wasDown = this.#isDown
    this.#failures++
    // What a callback throws may quote a credential.
    this.#lastError = call.failure?.message ?? `The call failed (${code})`
    if (era === this.era && this.#castsSuspicion(call)) {
      this.#coolsUntil = Date.now() + cooldown
      if (!wasDown) return this.#goDown(log, details, error)
    }
    // A call that may have run is worth a line of its own, even in an outage that has been reported.
    log[wasDown && !call.mayHaveRun ? 'debug' : 'warn'](details, withCauses(error))
  }

  passedCheck(era: number, log: Logger): void {
    this.#failsCheck = false
    if (era === this.era) this.#comeBack(log)
  }

  failedCheck(error: EndpointError, log: Logger): void {
    this.#failsCheck = true
    this.#lastError = `The health check failed: ${error.message}`
    if (!this.#isDown) this.#goDown(log, { endpoint: this.name, code: error.code }, error)
  }

  /** Lets calls decide again, once no health check does. */
  forgetCheck(): void {
    this.#failsCheck = false
  }

  /** A full queue may have room a moment later. A computed URL, or a caller's path, may be wrong for one call alone. */
  #castsSuspicion({ failure, wentOut }: Call): boolean {
    const { url, options } = this.endpoint
    if (url === undefined) return false
    if (failure === undefined) return !wentOut
    return failure.code !== 'SOAP_KIT_ENDPOINT_BUSY' && !(failure.backendStatus === 404 && options.forwardPath === true)
  }

  #goDown(log: Logger, details: object, error: unknown): void {
    this.#isDown = true
    this.era++
    log.warn({ ...details, healthy: false }, `The endpoint ${this.name} is down: ${withCauses(error)}`)
  }

  #comeBack(log: Logger): void {
    if (!this.#isDown) return
    this.#isDown = false
    this.era++
    // At the level of the other line, so that no log shows an outage without its end.
    log.warn({ endpoint: this.name, healthy: true }, `The endpoint ${this.name} is back`)
  }
}
