// What the plugins that name or authorise an operation share.
import type { ServerHttp2Stream } from 'node:http2'
import { actionFor, type Operation } from '../contract/operations.js'
import { refusal } from '../message/faults/refusals.js'
import { writeAction } from '../message/soap/action.js'
import type { Message } from '../message/soap/message.js'
import type { Exchange } from './exchange.js'

/** Lenient backends run an envelope whatever the method. A stray SOAPAction on a request without a body is harmless. */
function sendsBody({ method, headers, hasBody, raw }: Exchange): boolean {
  if (!hasBody || method === 'POST') return hasBody
  const { stream } = raw as { stream?: ServerHttp2Stream }
  return stream === undefined ? 'content-length' in headers || 'transfer-encoding' in headers : !stream.endAfterHeaders
}

/**
 * The message of a request. A body that claims to be SOAP under another media type would slip past, so it is refused.
 */
export function checkedMessage(exchange: Exchange): Message | null {
  const { message } = exchange
  if (message === null && exchange.headers.soapaction !== undefined && sendsBody(exchange)) throw notXml()
  return message
}

export const notXml = (): Error =>
  refusal('UnsupportedMediaType', 'The request must have an XML Content-Type, such as text/xml or application/soap+xml')

/** Names a request's operation, and gives it that operation's action unless it has one of them. */
export function adoptOperation(exchange: Exchange, message: Message, operation: Operation): void {
  message.operation = exchange.contractOperation = operation.name
  writeAction(
    message,
    exchange.headers,
    message.action !== null && operation.actions.includes(message.action)
      ? message.action
      : actionFor(operation, message)
  )
}
