// One HTTP request to a backend, over its pool of connections.
import { Readable } from 'node:stream'
import type * as Undici from 'undici'
import { EndpointError } from '../../platform/errors/endpoint-error.js'
import { messageOf } from '../../platform/errors/describe.js'
import { Chunks } from '../../message/http/body.js'
import type { HttpHeaders } from '../../message/http/headers.js'
import type { HttpReply } from '../../message/http/reply.js'
import { lazyModule } from '../../platform/lazy.js'
import { currentExchange, outsideExchange, withinExchange } from '../../pipeline/ambient.js'
import { REPLY_LIMITS } from '../../message/soap/reply.js'
import type { TlsOptions } from '../options.js'

const undici = lazyModule<typeof Undici>('undici')

/** A smaller reply is taken whole, so that a backend which fails in the middle of it still yields a proper fault. */
const STREAM_FROM = 32_768

/** Ends calls when their caller leaves. It is much cheaper than an AbortController for each request. */
export class Cancellation {
  isCancelled = false
  /** The attempts under way. */
  readonly attempts = new Set<Attempt>()

  cancel(): void {
    this.isCancelled = true
    for (const attempt of this.attempts) attempt.cancel()
  }
}

export interface Outgoing {
  method: 'GET' | 'POST'
  path: string
  headers: HttpHeaders
  body?: Buffer
  /** Whether a large reply with this status may be passed on as it arrives. */
  streams?: (status: number) => boolean
  cancellation?: Cancellation
}

// Some legacy servers know these headers only in their usual case.
const SPELLINGS = new Map([
  ['soapaction', 'SOAPAction'],
  ['content-type', 'Content-Type'],
  ['authorization', 'Authorization'],
  ['cookie', 'Cookie']
])

class Attempt implements Undici.Dispatcher.DispatchHandler {
  #controller: Undici.Dispatcher.DispatchController | undefined
  #status = 0
  #headers: HttpHeaders = {}
  #chunks = new Chunks()
  #stream: Readable | undefined
  #isOver = false
  #failure: EndpointError | undefined
  readonly #timer: NodeJS.Timeout
  readonly #exchange = currentExchange()

  constructor(
    private readonly outgoing: Outgoing,
    private readonly origin: string,
    private readonly timeout: number,
    private readonly resolve: (reply: HttpReply) => void,
    private readonly reject: (error: Error) => void
  ) {
    this.#timer = setTimeout(() => this.#onTimeout(), timeout)
    outgoing.cancellation?.attempts.add(this)
  }

  cancel(): void {
    this.#fail('SOAP_KIT_ENDPOINT_ABORTED', 'was cancelled')
  }

  /** Runs just before the request is written. Until then, the backend has provably seen nothing. */
  onRequestStart(controller: Undici.Dispatcher.DispatchController): void {
    if (this.#failure === undefined) this.#controller = controller
    else controller.abort(this.#failure)
  }

  onResponseStart(_: unknown, status: number, headers: HttpHeaders): void {
    this.#status = status
    this.#headers = headers
    if (status > 599) this.#fail('SOAP_KIT_ENDPOINT_BAD_REPLY', `got the status ${status}, which HTTP does not have`)
  }

  onResponseData(controller: Undici.Dispatcher.DispatchController, chunk: Buffer): void {
    const stream = this.#stream
    if (stream !== undefined) {
      this.#timer.refresh()
      return this.#forCaller(() => stream.push(chunk) || controller.pause())
    }
    this.#chunks.add(chunk)
    if (this.#chunks.length > REPLY_LIMITS.bodyLimit) {
      this.#fail('SOAP_KIT_ENDPOINT_BAD_REPLY', `got a reply of more than ${REPLY_LIMITS.bodyLimit} bytes`)
    } else if (this.#chunks.length >= STREAM_FROM || Number(this.#headers['content-length']) > STREAM_FROM) {
      this.#startStreaming()
    }
  }

  onResponseEnd(): void {
    this.#finish()
    if (this.#stream === undefined) {
      this.resolve({ status: this.#status, headers: this.#headers, body: this.#chunks.join() })
    } else this.#forCaller(() => this.#stream!.push(null))
  }

  onResponseError(_: unknown, cause: Error): void {
    // Only the message is kept: undici's errors can hold bytes of the reply, cookies included.
    this.#fail(
      this.#controller === undefined ? 'SOAP_KIT_ENDPOINT_UNREACHABLE' : 'SOAP_KIT_ENDPOINT_RESET',
      'failed',
      Object.assign(new Error(messageOf(cause)), { code: (cause as NodeJS.ErrnoException).code })
    )
  }

  /** A pooled connection belongs to no request, but the readers of a streamed reply must find theirs. */
  #forCaller(run: () => unknown): void {
    if (this.#exchange === undefined) run()
    else withinExchange(this.#exchange, run)
  }

  #startStreaming(): void {
    if (this.outgoing.streams?.(this.#status) !== true) return
    const body = (this.#stream = new Readable({
      read: () => {
        if (!this.#isOver) this.#timer.refresh()
        this.#controller!.resume()
      },
      destroy: (error, done) => {
        this.cancel()
        done(error)
      }
    }))
    // The backend may fail before anyone has started to read.
    body.on('error', () => {})
    body.push(this.#chunks.join())
    this.#chunks = new Chunks()
    this.resolve({ status: this.#status, headers: this.#headers, body })
  }

  #onTimeout(): void {
    // While we hold the backend back for a slow caller, the wait is not the backend's.
    if (this.#controller?.paused === true) this.#timer.refresh()
    else this.#fail('SOAP_KIT_ENDPOINT_TIMEOUT', `timed out after ${this.timeout} ms`)
  }

  #finish(): void {
    this.#isOver = true
    clearTimeout(this.#timer)
    this.outgoing.cancellation?.attempts.delete(this)
  }

  #fail(code: EndpointError['code'], problem: string, cause?: Error): void {
    if (this.#isOver) return
    this.#finish()
    const message = `The call to ${this.origin} ${problem}${cause === undefined ? '' : `: ${cause.message}`}`
    const error = (this.#failure = new EndpointError(code, message, {
      mayHaveRun: this.#controller !== undefined,
      cause
    }))
    if (cause === undefined) this.#controller?.abort(error)
    if (this.#stream === undefined) this.reject(error)
    else this.#stream.destroy(error)
  }
}

export class Transport {
  readonly #pool: Undici.Pool

  constructor(
    private readonly origin: string,
    private readonly timeout: number,
    tls: TlsOptions | undefined
  ) {
    // undici's own timers tick only twice a second, so each attempt has a precise one.
    this.#pool = new (undici().Pool)(origin, {
      headersTimeout: 0,
      bodyTimeout: 0,
      connect: { ...tls, timeout: Math.min(timeout, 10_000) }
    })
  }

  send(outgoing: Outgoing): Promise<HttpReply> {
    return new Promise((resolve, reject) => {
      if (outgoing.cancellation?.isCancelled === true) {
        throw new EndpointError('SOAP_KIT_ENDPOINT_ABORTED', `The call to ${this.origin} was cancelled`, {
          mayHaveRun: false
        })
      }
      const headers: Array<string | string[]> = []
      for (const name of Object.keys(outgoing.headers)) {
        const value = outgoing.headers[name]
        if (value !== undefined) headers.push(SPELLINGS.get(name) ?? name, value)
      }
      const { method, path, body } = outgoing
      const attempt = new Attempt(outgoing, this.origin, this.timeout, resolve, reject)
      outsideExchange(() => this.#pool.dispatch({ method, path, body, headers: headers as string[] }, attempt))
    })
  }

  /** Waits for the requests in flight. */
  close(): Promise<void> {
    return this.#pool.close()
  }
}
