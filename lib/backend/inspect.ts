import type { HttpHeaders } from '../message/http/headers.js'
import { whileEditable, type Message } from '../message/soap/message.js'
import { isThenable } from '../platform/awaitable.js'
import type { Answer } from './answer.js'
import type { Call } from './call.js'
import type { EndpointInspector, OutboundCall } from './options.js'

type Inspected = OutboundCall & { message: Message; headers: HttpHeaders }

async function begin(inspector: EndpointInspector, call: Call, outbound: Inspected): Promise<unknown> {
  const { message } = outbound
  let outcome: unknown
  try {
    return await whileEditable(message, () =>
      call.before('beforeSend', () => (outcome = inspector.beforeSend?.(message, outbound) as unknown))
    )
  } catch (error) {
    // One that returns after we have given up may still hold something that only onError releases.
    if (isThenable(outcome)) {
      Promise.resolve(outcome)
        .then(state => inspector.onError?.(error, state))
        .catch(() => {})
    }
    throw error
  }
}

/** Runs `send` inside each inspector in turn, the first outermost. */
export async function inspected(
  inspectors: EndpointInspector[],
  call: Call,
  outbound: Inspected,
  send: () => Promise<Answer>
): Promise<Answer> {
  const [inspector, ...inner] = inspectors
  if (inspector === undefined) return send()
  const state = await begin(inspector, call, outbound)
  const onError = (error: unknown): unknown => call.after('onError', () => inspector.onError?.(error, state))

  let answer: Answer
  try {
    answer = await inspected(inner, call, outbound, send)
  } catch (error) {
    await onError(error)
    throw error
  }
  const { message: reply, error } = answer
  const afterReply = (): unknown => call.after('afterReply', () => inspector.afterReply?.(reply, state))
  if (error !== undefined) await onError(error)
  else await (reply === null ? afterReply() : whileEditable(reply, afterReply))
  return answer
}
