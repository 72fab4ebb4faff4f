// Follows a request until its reply is over, and records it and its calls.
import onHeaders from 'on-headers'
import { EMPTY } from '../../message/http/body.js'
import type { HttpHeaders } from '../../message/http/headers.js'
import { onOver, toBuffer } from '../../message/http/response.js'
import type { Exchange } from '../../pipeline/exchange.js'
import { observe } from '../../platform/internals/methods.js'
import { Capture, isJson } from './capture.js'
import type { Masks } from './masks.js'
import { attempt, type LoggedMessage } from './record.js'
import type { ObservedCall, Recorder } from './recorder.js'

const aborted = (): Error =>
  Object.assign(new Error('The connection closed before the reply was sent'), { code: 'Aborted' })

/** Whether a request gets a record even if it calls no backend. */
export function isRecorded({ options }: Recorder, exchange: Exchange): boolean {
  if (exchange.mayBeXml) return true
  // A JSON gateway's.
  if (exchange.writeRefusal !== undefined) return exchange.method === 'POST'
  return options.json === true && exchange.hasBody && isJson(exchange.headers)
}

/** JSON has no element around it, whose name could tell that it holds secrets. */
const nameOf = ({ contractOperation, path }: Exchange): string =>
  contractOperation ?? path.split('/').findLast(Boolean) ?? ''

function loggedRequest(maxBytes: number, exchange: Exchange, headers: HttpHeaders, masks: Masks): LoggedMessage {
  const { wire, received: xml, request } = exchange
  const capture = new Capture(maxBytes)
  if (wire !== undefined || masks.json === undefined || !isJson(headers)) {
    return capture
      .add(wire ?? EMPTY)
      .toLogged(headers, masks, { xml, name: nameOf(exchange), size: exchange.upload?.received })
  }
  // The app's own parser has read it.
  const { body } = request as { body?: unknown }
  const json = attempt(() =>
    Buffer.isBuffer(body) || typeof body === 'string' ? body.toString() : JSON.stringify(body)
  )
  const logged = capture.toLogged(headers, masks, { json: json ?? '', name: nameOf(exchange) })
  const size = Number(headers['content-length'] ?? Buffer.byteLength(json ?? ''))
  return { ...logged, size, truncated: logged.truncated || (json === undefined && size > 0) }
}

export function watch(recorder: Recorder, exchange: Exchange): void {
  const { maxBytes } = recorder
  const { response } = exchange
  const write = recorder.start('inbound', exchange)
  const requestHeaders = { ...exchange.headers }
  const captured = new Capture(maxBytes)
  let replyHeaders: HttpHeaders | undefined
  let lastCall: ObservedCall | undefined

  const outer = exchange.observeCall
  function observer(call: ObservedCall): ReturnType<Recorder['observeCall']> {
    lastCall = call
    const reports = [outer?.(call), recorder.observeCall(exchange, call)]
    return outcome => reports.forEach(report => report?.(outcome))
  }
  exchange.observeCall = observer
  onHeaders(response, () => {
    replyHeaders = { ...(response.getHeaders() as HttpHeaders) }
  })
  // Some responses end by calling their own write().
  let isEnding = false
  observe(response, 'write', (chunk, encoding) => isEnding || captured.add(toBuffer(chunk, encoding)))
  observe(response, 'end', (chunk, encoding) => {
    if (!isEnding) captured.add(toBuffer(chunk, encoding))
    isEnding = true
  })

  onOver(response, () => {
    if (lastCall === undefined && !isRecorded(recorder, exchange)) return
    write({
      message: exchange.parsed,
      call: lastCall,
      error: exchange.failure ?? (isEnding ? undefined : aborted()),
      describe: masks => ({
        status: replyHeaders === undefined ? null : response.statusCode,
        request: loggedRequest(maxBytes, exchange, requestHeaders, masks),
        reply:
          replyHeaders === undefined
            ? null
            : captured.toLogged(replyHeaders, masks, {
                name: response.statusCode < 400 ? `${nameOf(exchange)}Response` : ''
              })
      })
    })
  })
}
