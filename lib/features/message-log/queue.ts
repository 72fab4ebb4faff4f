import { setTimeout as sleep } from 'node:timers/promises'
import { outsideExchange } from '../../pipeline/ambient.js'
import type { Logger } from '../../pipeline/exchange.js'
import type { LogRecord } from './record.js'

export type Sink = (records: LogRecord[]) => unknown

export interface QueueOptions {
  /** Records that may wait. Default 1000. */
  max?: number
  /** Records in one call of the sink. Default 100. */
  batchSize?: number
  /** `'wait'` holds new requests back until there is room. Default `'drop'`. */
  whenFull?: 'drop' | 'wait'
  /** Milliseconds that closing waits for the sink. Default 10000. */
  closeTimeout?: number
}

/** Milliseconds for which records gather into a batch. */
const GATHER = 20
const REPORT_INTERVAL = 1000

/** Feeds a sink one batch at a time, and counts what it cannot deliver. */
export class SinkQueue {
  readonly #options: Required<QueueOptions>
  readonly #records: LogRecord[] = []
  readonly #waiting: Array<() => void> = []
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
    const { max = 1000, batchSize = 100, whenFull = 'drop', closeTimeout = 10_000 } = options
    this.#options = { max, batchSize, whenFull, closeTimeout }
  }

  /** With `whenFull: 'wait'`, a promise of room if there is none. */
  room(): Promise<void> | undefined {
    if (this.#options.whenFull === 'drop' || this.#records.length < this.#options.max) return undefined
    return new Promise(resolve => this.#waiting.push(resolve))
  }

  add(record: LogRecord): void {
    if (this.#options.whenFull === 'drop' && this.#records.length >= this.#options.max) return this.#drop(1)
    this.#records.push(record)
    this.#draining ??= outsideExchange(() => this.#drain())
  }

  async close(): Promise<void> {
    const timeout = new AbortController()
    await Promise.race([this.#draining, sleep(this.#options.closeTimeout, undefined, timeout).catch(() => {})])
    timeout.abort()
    this.#dropped += this.#records.splice(0).length + this.#inSink
    clearTimeout(this.#reportTimer)
    this.#report()
  }

  async #drain(): Promise<void> {
    await sleep(GATHER)
    while (this.#records.length > 0) {
      const batch = this.#records.splice(0, this.#options.batchSize)
      for (const wake of this.#waiting.splice(
        0,
        this.#records.length === 0 ? Infinity : this.#options.max - this.#records.length
      )) {
        wake()
      }
      const count = (this.#inSink = batch.length)
      try {
        await this.sink(batch)
      } catch (error) {
        this.#lastError = error
        this.#drop(count)
      }
      this.#inSink = 0
    }
    this.#draining = undefined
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
