// One HTTP request to a backend, and its reply.
import { Readable } from 'node:stream'
import type * as Undici from 'undici'
import { refusal } from '../../message/faults/refusals.js'
import { Chunks } from '../../message/http/body.js'
import { Holding, SMALL_BODY } from '../../message/http/byte-share.js'
import { mergeRepeats, type HttpHeaders } from '../../message/http/headers.js'
import type { HttpReply } from '../../message/http/reply.js'
import { REPLY_LIMITS } from '../../message/soap/reply.js'
import { currentExchange, withinExchange } from '../../pipeline/ambient.js'
import type { Upload } from '../../pipeline/upload.js'
import { messageOf } from '../../platform/errors/describe.js'
import { EndpointError } from '../../platform/errors/endpoint-error.js'
import type { Call } from '../call.js'
import { outsideScope } from '../scope.js'
import type { Connection } from './connection.js'
import type { Job, Pool } from './pool.js'

/** A smaller reply is taken whole, so that a backend which fails in the middle of it still yields a proper fault. */
const STREAM_FROM = 32_768

export interface TimedReply extends HttpReply {
  /** Milliseconds from the request's first byte, or an upload's latest, to the reply's first. */
  delay: number
}

export interface Streaming {
  /** What follows the request's body. */
  upload?: Upload
  /** Whether a large reply with this status may be passed on as it arrives. */
  streams?: (status: number) => boolean
}

export class Attempt implements Undici.Dispatcher.DispatchHandler, Job {
  #connection: Connection | undefined
  #controller: Undici.Dispatcher.DispatchController | undefined
  #sentAt = 0
  #delay = 0
  #status = 0
  #headers: HttpHeaders = {}
  #chunks = new Chunks()
  #holding: Holding | undefined
  #stream: Readable | undefined
  #isOver = false
  #failure: Error | undefined
  readonly #timer: NodeJS.Timeout
  readonly #exchange = currentExchange()

  constructor(
    private readonly call: Call,
    private readonly pool: Pool,
    private readonly request: Undici.Dispatcher.DispatchOptions,
    private readonly streaming: Streaming,
    private readonly resolve: (reply: TimedReply) => void,
    private readonly reject: (error: Error) => void
  ) {
    this.#timer = setTimeout(() => this.#onTimeout(), call.timeout)
    call.cancellation?.work.add(this)
  }

  start(connection: Connection): void {
    this.#connection = connection
    const { upload } = this.streaming
    // undici takes any async iterable, though its types do not say so.
    const request = upload === undefined ? this.request : { ...this.request, body: this.#relay(upload) as never }
    outsideScope(() => connection.send(request, this))
  }

  cancel(): void {
    this.#fail('SOAP_KIT_ENDPOINT_ABORTED', 'was cancelled')
  }

  /** Runs just before the request is written. Until then, the backend has provably seen nothing. */
  onRequestStart(controller: Undici.Dispatcher.DispatchController): void {
    if (this.#failure !== undefined) return controller.abort(this.#failure)
    this.#controller = controller
    this.call.wentOut = this.call.mayHaveRun = true
    this.#sentAt = performance.now()
    this.#connection!.expectReply()
    this.#connection!.expectEarlyReply((this.request.body as Buffer | undefined)?.length ?? 0)
  }

  onResponseStart(_: unknown, status: number, headers: HttpHeaders): void {
    this.#delay = performance.now() - this.#sentAt
    this.#status = status
    this.#headers = mergeRepeats(headers)
    if (status > 599) this.#fail('SOAP_KIT_ENDPOINT_BAD_REPLY', `got the status ${status}, which HTTP does not have`)
    else if (status === 407 && this.pool.dialer.relay !== undefined) {
      this.call.mayHaveRun = false
      this.#fail('SOAP_KIT_ENDPOINT_UNREACHABLE', 'failed: the proxy answered with HTTP 407')
    }
  }

  onResponseData(controller: Undici.Dispatcher.DispatchController, chunk: Buffer): void {
    const stream = this.#stream
    if (stream !== undefined) {
      this.#timer.refresh()
      return this.#forCaller(() => stream.push(chunk) || controller.pause())
    }
    this.#chunks.add(chunk)
    if (this.#chunks.length > REPLY_LIMITS.bodyLimit) {
      return this.#fail('SOAP_KIT_ENDPOINT_BAD_REPLY', `got a reply of more than ${REPLY_LIMITS.bodyLimit} bytes`)
    }
    if (this.#chunks.length < STREAM_FROM && !(Number(this.#headers['content-length']) > STREAM_FROM)) return
    if (this.streaming.streams?.(this.#status) === true) this.#startStreaming()
    else if (this.#chunks.length > SMALL_BODY) this.#countReply()
  }

  onResponseEnd(): void {
    this.#finish()
    if (this.#stream === undefined) this.#answer(this.#chunks.join())
    else this.#forCaller(() => this.#stream!.push(null))
  }

  onResponseError(_: unknown, error: NodeJS.ErrnoException): void {
    const code = this.#controller === undefined ? 'SOAP_KIT_ENDPOINT_UNREACHABLE' : 'SOAP_KIT_ENDPOINT_RESET'
    this.#fail(code, `failed (${error.code ?? error.name})`, error)
  }

  /** It starts only once there is a connection, so until then a backup can have the upload. */
  async *#relay(upload: Upload): AsyncGenerator<Buffer> {
    this.call.isSpent = true
    this.#connection!.expectEarlyReply()
    try {
      yield* upload.relay(this.request.body as Buffer, () => {
        this.#timer.refresh()
        this.#sentAt = performance.now()
      })
    } catch (error) {
      this.#abandon(error as Error)
      throw error
    }
  }

  #answer(body: HttpReply['body']): void {
    this.resolve({ status: this.#status, headers: this.#headers, body, delay: this.#delay })
  }

  /** A pooled connection belongs to no request, but the readers of a streamed reply must find theirs. */
  #forCaller(run: () => unknown): void {
    if (this.#exchange === undefined) run()
    else withinExchange(this.#exchange, run)
  }

  /** The lack of room is not the backend's failure, and is never a 503, which would say that the call has not run. */
  #countReply(): void {
    const { exchange } = this.call.scope
    if (exchange === undefined || (this.#holding ??= new Holding(exchange)).growTo(this.#chunks.length)) return
    const problem = 'The backend has answered, but limits.inFlightBytes leaves no room for its reply'
    this.#abandon(new EndpointError('SOAP_KIT_ENDPOINT_BAD_REPLY', problem, { mayHaveRun: true }))
  }

  #startStreaming(): void {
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
    this.#answer(body)
  }

  #onTimeout(): void {
    const { timeout } = this.call
    if (this.#controller?.paused === true) {
      this.#fail('SOAP_KIT_ENDPOINT_ABORTED', `was ended: the caller read none of the reply for ${timeout} ms`)
    } else if (this.streaming.upload?.isWaiting === true) {
      this.#abandon(refusal('IncompleteBody', `The body stopped arriving for ${timeout} ms`))
    } else this.#fail('SOAP_KIT_ENDPOINT_TIMEOUT', `timed out after ${timeout} ms`)
  }

  #finish(broken?: Connection): void {
    this.#isOver = true
    clearTimeout(this.#timer)
    this.#holding?.release()
    if (this.call.isSpent) this.streaming.upload!.discard()
    this.call.cancellation?.work.delete(this)
    this.pool.leave(this, broken)
  }

  #fail(code: EndpointError['code'], problem: string, reported?: NodeJS.ErrnoException): void {
    if (this.#isOver) return
    // Only the message is kept: undici's errors can hold bytes of the reply, cookies included.
    const detail = reported === undefined ? '' : `: ${messageOf(reported)}`
    const cause = Object.assign(new Error(this.pool.dialer.backend.origin + detail), { code: reported?.code })
    const { mayHaveRun } = this.call
    const error = new EndpointError(code, `The call to the backend ${problem}`, { mayHaveRun, cause })
    if (this.#stream === undefined) this.call.failure = error
    this.#abandon(error, reported !== undefined)
  }

  #abandon(error: Error, isAborted = false): void {
    if (this.#isOver) return
    this.#finish(this.#connection)
    this.#failure = error
    if (!isAborted) this.#controller?.abort(error)
    if (this.#stream === undefined) this.reject(error)
    else this.#stream.destroy(error)
  }
}
