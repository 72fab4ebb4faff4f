import { setTimeout as sleep } from 'node:timers/promises'
import { refusal } from '../../message/faults/refusals.js'
import { outsideExchange } from '../../pipeline/ambient.js'
import type { Logger } from '../../pipeline/exchange.js'
import { DeadlineError, CALLBACK_TIMEOUT } from '../../platform/deadline.js'
import type { LogRecord } from './record.js'

export type Sink = (records: LogRecord[]) => unknown

export interface QueueOptions {
  /** Records that may wait. Default 1000. */
  max?: number
  /** Records in one call of the sink. Default 100. */
  batchSize?: number
  /** `'wait'` holds new requests back until there is room. Default `'drop'`. */
  whenFull?: 'drop' | 'wait'
  /** Milliseconds that the sink may take over a batch, and that a request is held back. Default 30000. */
  timeout?: number
  /** Milliseconds that closing waits for the sink. Default 10000. */
  closeTimeout?: number
}

/** Milliseconds for which records gather into a batch. */
const GATHER = 20
const REPORT_INTERVAL = 1000
const MOST_HELD_BACK = 10_000
/** With `'wait'`, the records beyond `max` that are kept: of requests that were given room, and of any others. */
const HEADROOM = { admitted: 10_000, other: 1000 }

const noRoom = (): Error =>
  refusal('Unavailable', 'The server is too busy to take the request', { cause: "the message log's queue is full" })

/** Feeds a sink one batch at a time, and counts what it cannot deliver. */
export class SinkQueue {
  readonly #options: Required<QueueOptions>
  readonly #records: LogRecord[] = []
  /** Each wakes a request, in order of arrival. */
  readonly #waiting = new Set<() => void>()
  #inSink = 0
  #draining: Promise<void> | undefined
  #dropped = 0
  #reported = 0
  #lastError: unknown
  #reportTimer: NodeJS.Timeout | undefined

  constructor(
    private readonly sink: Sink,
    options: QueueOptions,
    private readonly log: Logger
  ) {
    const {
      max = 1000,
      batchSize = 100,
      whenFull = 'drop',
      timeout = CALLBACK_TIMEOUT,
      closeTimeout = 10_000
    } = options
    this.#options = { max, batchSize, whenFull, timeout, closeTimeout }
  }

  get timeout(): number {
    return this.#options.timeout
  }

  get holdsBack(): boolean {
    return this.#options.whenFull === 'wait'
  }

  /** A promise of room, if there is none. `onGone` is given what to call if the caller leaves. */
  room(onGone: (leave: () => void) => void): Promise<void> | undefined {
    if (this.#records.length < this.#options.max) return undefined
    if (this.#waiting.size >= MOST_HELD_BACK) throw noRoom()
    return new Promise((resolve, reject) => {
      const stopWaiting = (): boolean => {
        clearTimeout(timer)
        return this.#waiting.delete(wake)
      }
      const wake = (): void => void (stopWaiting() && resolve())
      const leave = (): void => void (stopWaiting() && reject(noRoom()))
      const timer = setTimeout(leave, this.timeout)
      this.#waiting.add(wake)
      onGone(leave)
    })
  }

  add(record: LogRecord, wasAdmitted: boolean): void {
    const headroom = this.holdsBack ? HEADROOM[wasAdmitted ? 'admitted' : 'other'] : 0
    if (this.#records.length >= this.#options.max + headroom) return this.#drop(1)
    this.#records.push(record)
    this.#draining ??= outsideExchange(() => this.#drain())
  }

  async close(): Promise<void> {
    const timeout = new AbortController()
    await Promise.race([this.#draining, sleep(this.#options.closeTimeout, undefined, timeout).catch(() => {})])
    timeout.abort()
    this.#dropped += this.#records.splice(0).length + this.#inSink
    this.#inSink = 0
    clearTimeout(this.#reportTimer)
    this.#report()
  }

  async #drain(): Promise<void> {
    await sleep(GATHER)
    while (this.#records.length > 0) {
      const batch = this.#records.splice(0, this.#options.batchSize)
      const room = this.#records.length === 0 ? Infinity : this.#options.max - this.#records.length
      for (const wake of [...this.#waiting].slice(0, Math.max(room, 0))) wake()
      this.#inSink = batch.length
      try {
        await this.#deliver(batch)
      } catch (error) {
        this.#lastError = error
        this.#drop(this.#inSink)
      }
      this.#inSink = 0
    }
    this.#draining = undefined
  }

  /** The timer keeps no process alive, as a hung sink may outlast closing. */
  #deliver(batch: LogRecord[]): Promise<unknown> {
    let timer: NodeJS.Timeout
    return new Promise((resolve, reject) => {
      const late = (): void => reject(new DeadlineError(`messageLog's sink did not finish within ${this.timeout} ms`))
      timer = setTimeout(late, this.timeout).unref()
      Promise.resolve(this.sink(batch)).then(resolve, reject)
    }).finally(() => clearTimeout(timer))
  }

  /** Reports at once, and then at most once an interval, so that a dead sink does not flood the log. */
  #drop(count: number): void {
    this.#dropped += count
    if (this.#reportTimer !== undefined) return
    this.#report()
    this.#reportTimer = setTimeout(() => {
      this.#reportTimer = undefined
      if (this.#dropped > this.#reported) this.#drop(0)
    }, REPORT_INTERVAL).unref()
  }

  #report(): void {
    const dropped = this.#dropped - this.#reported
    if (dropped === 0) return
    this.log.error(
      { dropped, droppedInAll: this.#dropped, err: this.#lastError },
      `The message log dropped ${dropped} records: its sink is ${this.#lastError === undefined ? 'too slow' : 'failing'}`
    )
    this.#reported = this.#dropped
    this.#lastError = undefined
  }
}
