import type { Backend } from './backend.js'

/** Shares one route's calls among its endpoints. */
export class Balancer {
  /** The member that wins a tie. */
  #turn = 0

  constructor(
    private readonly members: Backend[],
    private readonly backups: Backend[]
  ) {}

  /** The order in which the next call would try them: healthy before suspect, and then by calls in flight. */
  peek(): Backend[] {
    const { members } = this
    return [...members.slice(this.#turn), ...members.slice(0, this.#turn)]
      .sort((a, b) => Number(a.isSuspect) - Number(b.isSuspect) || a.inFlight - b.inFlight)
      .concat(this.backups)
  }

  take(): Backend[] {
    const order = this.peek()
    this.#turn = (this.members.indexOf(order[0]) + 1) % this.members.length
    return order
  }
}
