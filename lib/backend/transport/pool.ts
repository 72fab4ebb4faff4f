import { Connection } from './connection.js'
import type { Dialer } from './dialer.js'

export interface PoolOptions {
  maxConnections: number
  maxQueued: number
  keepAlive: boolean
}

export interface Job {
  start: (connection: Connection) => void
}

/**
 * The connections to one origin, and the calls that wait for one. undici's own pool would keep a call that has timed
 * out in its queue, with its body, for as long as the backend is stuck.
 */
export class Pool {
  /** How many jobs have been admitted and have not left. */
  jobs = 0
  readonly #open = new Set<Connection>()
  readonly #idle: Connection[] = []
  readonly #waiting = new Set<Job>()
  #onEmpty: (() => void) | undefined

  constructor(
    readonly dialer: Dialer,
    private readonly options: PoolOptions
  ) {}

  get isFull(): boolean {
    return this.jobs >= this.options.maxConnections + this.options.maxQueued
  }

  admit(job: Job): void {
    this.jobs++
    const connection = this.#idle.pop() ?? (this.#open.size < this.options.maxConnections ? this.#add() : undefined)
    if (connection === undefined) this.#waiting.add(job)
    else job.start(connection)
  }

  /** `broken` is the connection that the job leaves in an unknown state. A sound one comes back by itself. */
  leave(job: Job, broken?: Connection): void {
    this.#waiting.delete(job)
    if (broken !== undefined) {
      broken.isBroken = true
      // Not from inside undici's own callback.
      queueMicrotask(() => this.#replace(broken))
    }
    if (--this.jobs === 0) this.#onEmpty?.()
  }

  /** Waits for the jobs that have been admitted. */
  async close(): Promise<void> {
    if (this.jobs > 0) await new Promise<void>(resolve => (this.#onEmpty = resolve))
    await Promise.all([...this.#open].map(connection => connection.destroy()))
  }

  #add(): Connection {
    const connection = new Connection(this.dialer, this.options.keepAlive, free => this.#offer(free))
    this.#open.add(connection)
    return connection
  }

  #offer(connection: Connection): void {
    if (connection.isBroken) return
    const [job] = this.#waiting
    if (job === undefined) return void this.#idle.push(connection)
    this.#waiting.delete(job)
    job.start(connection)
  }

  #replace(broken: Connection): void {
    this.#open.delete(broken)
    void broken.destroy()
    if (this.#waiting.size > 0) this.#offer(this.#add())
  }
}
