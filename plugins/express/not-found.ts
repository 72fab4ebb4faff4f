// Express cannot say whether something further on will answer a request. So it is passed on, and a 404 is held back.
import type { Request, Response } from 'express'
import { isLeftUnanswered } from '../../lib/platform/internals/not-found.js'

type Method = (...args: unknown[]) => unknown

/** Whether a 404 is one that a route of this very path has chosen to give. */
function isDeliberate(request: Request): boolean {
  const path = (request.route as { path?: unknown } | undefined)?.path
  return !isLeftUnanswered(request) && typeof path === 'string' && !path.includes('*')
}

/** Calls `answer` in place of a 404, with the response as it is now. `sparesHandlers` leaves the app's own 404s alone. */
export function insteadOfNotFound(
  request: Request,
  response: Response,
  sparesHandlers: boolean,
  answer: () => void
): void {
  const methods = response as unknown as Record<'writeHead' | 'write' | 'end', Method>
  const { writeHead, write, end } = methods
  const headers = response.getHeaders()
  let state: 'undecided' | 'passing' | 'discarding' | 'answered' = 'undecided'

  function passes(status: unknown): boolean {
    if (state === 'undecided') {
      const isOurs = status === 404 && (sparesHandlers ? isLeftUnanswered(request) : !isDeliberate(request))
      state = isOurs ? 'discarding' : 'passing'
    }
    return state === 'passing'
  }

  function discard(args: unknown[]): true {
    const callback = args.find(argument => typeof argument === 'function')
    if (callback !== undefined) process.nextTick(callback)
    return true
  }

  methods.writeHead = (...args) => (passes(args[0]) ? writeHead.apply(response, args) : response)
  methods.write = (...args) => (passes(response.statusCode) ? write.apply(response, args) : discard(args))
  methods.end = (...args) => {
    if (passes(response.statusCode)) return end.apply(response, args)
    discard(args)
    if (state === 'answered') return response
    state = 'answered'
    Object.assign(methods, { writeHead, write, end })
    for (const name of response.getHeaderNames()) response.removeHeader(name)
    for (const [name, value] of Object.entries(headers)) response.setHeader(name, value!)
    response.statusMessage = ''
    answer()
    return response
  }
}
