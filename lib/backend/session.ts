import { Message } from '../message/soap/message.js'
import { isInstance } from '../platform/errors/describe.js'
import { EndpointError } from '../platform/errors/endpoint-error.js'
import { isRecord } from '../platform/options/check.js'
import type { Answer } from './answer.js'
import type { Call } from './call.js'
import type { SessionSlot } from './cookie-jar.js'
import type { CallFunction, SessionCredentials, SessionOptions } from './options.js'
import { outsideScope, withinScope, type LoginRun, type Scope } from './scope.js'

/** The login that a call is sent under. */
export interface Login {
  credentials: SessionCredentials | undefined
  /** False once it has expired. The cookies of a late reply would then overwrite the next session's. */
  isCurrent: () => boolean
}

export interface Session {
  options: SessionOptions
  slot: SessionSlot
  /** Makes the `call` that `login` is given. */
  callIn: (scope: Scope) => CallFunction
}

/** A fault here is about the gateway's own credentials, which are not the caller's business. */
function loginFailure(cause: unknown): EndpointError {
  return isInstance(cause, EndpointError)
    ? new EndpointError(cause.code, `The login failed: ${cause.message}`, { mayHaveRun: false, cause })
    : new EndpointError('SOAP_KIT_ENDPOINT_LOGIN', 'The login failed', { mayHaveRun: false, cause })
}

/** It serves every call that waits for it, so it has a timer of its own, and no caller's leaving ends it. */
async function logIn({ options, slot, callIn }: Session, { scope, timeout }: Call): Promise<unknown> {
  const run: LoginRun = { slot, state: 'running', outer: scope.login }
  const own = { ...scope, login: run }
  let timer: NodeJS.Timeout | undefined
  try {
    return await new Promise((resolve, reject) => {
      timer = setTimeout(() => {
        run.state = 'abandoned'
        const problem = `it did not finish within ${timeout} ms`
        reject(new EndpointError('SOAP_KIT_ENDPOINT_TIMEOUT', problem, { mayHaveRun: false }))
      }, timeout).unref()
      withinScope(own, async () => await options.login({ call: callIn(own), tenant: scope.tenant })).then(
        resolve,
        reject
      )
    })
  } catch (cause) {
    slot.login = undefined
    throw loginFailure(cause)
  } finally {
    clearTimeout(timer)
    if (run.state === 'running') run.state = 'finished'
  }
}

/** The run of a login that makes this call. Such a call must not wait for that login. */
function ownRun({ login }: Scope, slot: SessionSlot): LoginRun | undefined {
  let run = login
  while (run !== undefined && run.slot !== slot) run = run.outer
  return run?.state === 'finished' ? undefined : run
}

/** Sends a call inside a session: logged in first if need be, and once more after an expiry. */
export async function withSession(
  session: Session,
  call: Call,
  send: (login?: Login) => Promise<Answer>
): Promise<Answer> {
  const { slot, options } = session
  const run = ownRun(call.scope, slot)
  // It would end the session that a later login has opened.
  if (run?.state === 'abandoned') throw loginFailure(new Error('it had taken too long, and was given up'))
  if (run !== undefined) return send()

  for (let isRepeat = false; ; isRepeat = true) {
    let current: Promise<unknown> | undefined
    const result = await call.before('The login', () => {
      if (slot.login === undefined) {
        const pending = logIn(session, call)
        // The login runs for this request, but its promise stays in the jar.
        slot.login = outsideScope(() => pending.then())
      }
      return (current = slot.login)
    })
    // A login may simply return its call's reply or result.
    const credentials = isRecord(result) && !(result instanceof Message) && !('$reply' in result) ? result : undefined
    const isCurrent = (): boolean => slot.login === current
    const answer = await send({ credentials, isCurrent })
    const { message, http } = answer
    const reply = { status: http.status, headers: http.headers, message, fault: message?.fault ?? null }
    if ((await call.after('isExpired', () => options.isExpired({ ...reply, text: () => answer.text() }))) !== true) {
      return answer
    }
    // Of the calls that find one session expired, only the first ends it.
    if (isCurrent()) slot.login = undefined
    if (isRepeat) return answer
    call.mayHaveRun = false
    call.failure = undefined
  }
}
