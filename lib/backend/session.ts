import { AsyncLocalStorage } from 'node:async_hooks'
import { EndpointError } from '../platform/errors/endpoint-error.js'
import { messageOf } from '../platform/errors/describe.js'
import { isRecord } from '../platform/options/check.js'
import { outsideExchange } from '../pipeline/ambient.js'
import { Message } from '../message/soap/message.js'
import type { Answer } from './answer.js'
import type { Compartment } from './cookie-jar.js'
import type { SessionCredentials, SessionOptions } from './options.js'

/** The calls that a login makes must not wait for that login. */
const loggingIn = new AsyncLocalStorage<{ login: SessionOptions['login']; isRunning: boolean }>()

/** The login that a call is sent under. */
export interface Login {
  credentials: SessionCredentials | undefined
  /** False once it has expired. The cookies of a late reply would then overwrite the next session's. */
  isCurrent: () => boolean
}

/** Sends a call inside a session: logged in first if need be, and once more after an expiry. */
export async function withSession(
  session: SessionOptions,
  compartment: Compartment,
  context: Parameters<SessionOptions['login']>[0],
  send: (login?: Login) => Promise<Answer>
): Promise<Answer> {
  const { login, isExpired } = session
  const { logins } = compartment
  const enclosing = loggingIn.getStore()
  if (enclosing?.login === login && enclosing.isRunning) return send()

  async function logIn(): Promise<unknown> {
    const marker = { login, isRunning: true }
    try {
      return await loggingIn.run(marker, async () => await login(context))
    } catch (cause) {
      logins.delete(login)
      // A fault here is about the gateway's own credentials, which are not the caller's business.
      const code = cause instanceof EndpointError ? cause.code : 'SOAP_KIT_ENDPOINT_LOGIN'
      throw new EndpointError(code, `The login failed: ${messageOf(cause)}`, { mayHaveRun: false, cause })
    } finally {
      marker.isRunning = false
    }
  }

  for (let isRepeat = false; ; isRepeat = true) {
    let current = logins.get(login)
    if (current === undefined) {
      const pending = logIn()
      // The login runs for this request, but its promise stays in the jar.
      logins.set(login, (current = outsideExchange(() => pending.then())))
    }
    const result = await current
    // A login may simply return its call's reply.
    const credentials = isRecord(result) && !(result instanceof Message) ? result : undefined
    const isCurrent = (): boolean => logins.get(login) === current
    const answer = await send({ credentials, isCurrent })
    const {
      message,
      http: { status, headers }
    } = answer
    if (
      (await isExpired({ status, headers, message, fault: message?.fault ?? null, text: () => answer.text() })) !== true
    ) {
      return answer
    }
    // Of the calls that find one session expired, only the first ends it.
    if (isCurrent()) logins.delete(login)
    if (isRepeat) return answer
  }
}
