import type { HttpHeaders } from '../message/http/headers.js'
import { whileEditable, type Message } from '../message/soap/message.js'
import type { Answer } from './answer.js'
import type { EndpointInspector, OutboundCall } from './options.js'

/** Runs `send` inside each inspector in turn, the first outermost. */
export async function inspected(
  inspectors: EndpointInspector[],
  message: Message,
  call: OutboundCall & { headers: HttpHeaders },
  send: () => Promise<Answer>
): Promise<Answer> {
  const [inspector, ...inner] = inspectors
  if (inspector === undefined) return send()
  const state: unknown = await whileEditable(message, (): unknown => inspector.beforeSend?.(message, call))

  let answer: Answer
  try {
    answer = await inspected(inner, message, call, send)
  } catch (error) {
    await inspector.onError?.(error, state)
    throw error
  }
  const { message: reply, error } = answer
  if (error !== undefined) await inspector.onError?.(error, state)
  else if (reply === null) await inspector.afterReply?.(null, state)
  else await whileEditable(reply, () => inspector.afterReply?.(reply, state))
  return answer
}
