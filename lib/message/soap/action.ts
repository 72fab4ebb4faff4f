// The places that carry an action: SOAPAction, Content-Type (nested too, for MTOM) and wsa:Action.
import { excerpt, refusal } from '../faults/refusals.js'
import { headerText, type HttpHeaders } from '../http/headers.js'
import { applySplices, replaceText } from '../xml/edit.js'
import type { QName } from '../xml/qname.js'
import { addressingFault } from './addressing.js'
import type { Message } from './message.js'
import { actionParameters, retype } from './packaging.js'

const MAX_ACTION_LENGTH = 4096

/** Percent-encodes what a quoted header value cannot hold. An action may be made of a caller's namespace URI. */
function headerSafe(action: string): string {
  return !/[^\x20\x21\x23-\x5B\x5D-\x7E]/.test(action)
    ? action
    : action.replace(/[^\x20\x21\x23-\x5B\x5D-\x7E]+/g, run =>
        Buffer.from(run).toString('hex').toUpperCase().replace(/../g, '%$&')
      )
}

export function conventionalAction({ namespace, localName }: QName): string {
  let end = namespace.length
  while (namespace[end - 1] === '/') end--
  return namespace === '' ? localName : `${namespace.slice(0, end)}/${localName}`
}

function unquote(written: string): string {
  const value = written.trim()
  return value.length > 1 && (value[0] === '"' || value[0] === "'") && value.endsWith(value[0])
    ? value.slice(1, -1).trim()
    : value
}

function soapActionValues(headers: HttpHeaders): string[] {
  const header = headerText(headers, 'soapaction')
  if (header === undefined) return []
  // Node joins repeated headers with a comma.
  const values = header.includes(', ') ? (header.match(/(?:"[^"]*"|[^,"]|,(?! )|")+/g) ?? []) : [header]
  return values.map(unquote)
}

/** The action that a request states, or `null`. A Sender fault if two places disagree. */
export function readAction(message: Message, headers: HttpHeaders): string | null {
  const { addressing } = message
  if (addressing?.repeated !== undefined) {
    throw addressingFault(
      addressing,
      'invalid',
      addressing.repeated,
      `The addressing header ${addressing.repeated} is repeated`
    )
  }
  let action = addressing?.action
  const others = [
    ...soapActionValues(headers),
    ...actionParameters(message.contentType),
    ...actionParameters(message.unpacked.multipart?.root.contentType)
  ]
  for (const written of others) {
    const other = unquote(written)
    if (other === '' || other === action) continue
    action ??= other
    if (headerSafe(action) === headerSafe(other)) continue
    const reason = `The request states two actions that disagree: "${excerpt(action)}" and "${excerpt(other)}"`
    throw addressing?.action === undefined
      ? refusal('ActionMismatch', reason)
      : addressingFault(addressing, 'invalid', 'Action', reason)
  }
  return action ?? null
}

/** Puts an action where the message's version carries it, and corrects every other place that has one. */
export function writeAction(message: Message, headers: HttpHeaders, action: string | null): void {
  message.action = action
  if (message.version === null) return
  const safe = headerSafe(action ?? '')
  if (safe.length > MAX_ACTION_LENGTH) {
    throw refusal('LimitExceeded', `The action is longer than the limit of ${MAX_ACTION_LENGTH} characters`)
  }
  const parameter = message.version === '1.2' && action !== null ? safe : null
  const isStale = (written: string): boolean => written !== safe

  const { addressing } = message
  const block = addressing?.blocks.get('Action')
  const splices =
    block !== undefined && action !== null && addressing?.action !== action
      ? [replaceText(message.index, block, action)]
      : []
  if (splices.length > 0 || actionParameters(message.unpacked.multipart?.root.contentType).some(isStale)) {
    message.rewrite(applySplices(message.index, splices), { action: parameter })
  }

  const parameters = actionParameters(message.contentType)
  if (parameters.some(isStale) || (parameter !== null && parameters.length === 0)) {
    message.contentType = retype(message.contentType, { action: parameter })
  }
  headers['content-type'] = message.contentType
  if (message.version === '1.1' || headers.soapaction !== undefined) headers.soapaction = `"${safe}"`
}
