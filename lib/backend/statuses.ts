import type { StatusMeaning } from './answer.js'
import type { TimedReply } from './transport/attempt.js'

/** Timeout middleware answers 503 while the handler runs on. A server that turns a call away does so at once. */
const PROMPT_WITHIN = 1000

/** What one backend's HTTP statuses say about a call. */
export class Statuses {
  constructor(private readonly notRun = [404, 503]) {}

  /** False for the statuses by which a server or proxy says that the service is not there. */
  readonly isAnswer = (status: number): boolean =>
    status !== 404 && (status < 502 || status > 504) && !this.notRun.includes(status)

  meaningOf({ status, delay }: TimedReply): StatusMeaning {
    if (status === 503 && delay > PROMPT_WITHIN) return 'timed out'
    return this.notRun.includes(status) ? 'not run' : 'unknown'
  }
}
