// Makes the records of requests and of calls.
import { randomUUID } from 'node:crypto'
import { EMPTY } from '../../message/http/body.js'
import { toBuffer } from '../../message/http/response.js'
import type { Message } from '../../message/soap/message.js'
import type { CallObserver } from '../../pipeline/call-hooks.js'
import type { Exchange } from '../../pipeline/exchange.js'
import { observe } from '../../platform/internals/methods.js'
import { Redactor } from '../../security/redact.js'
import { Capture } from './capture.js'
import { masksOf, type Masks } from './masks.js'
import type { MessageLogOptions } from './options.js'
import { attempt, bounded, describeError, type LogRecord } from './record.js'

export type ObservedCall = Parameters<CallObserver>[0]

/** What differs between the record of a request and that of a call. */
interface Ending {
  message: Message | null
  /** The call itself, or the request's last. */
  call: Pick<ObservedCall, 'endpoint' | 'url' | 'tenantId' | 'secrets'> | undefined
  error: unknown
  describe: (masks: Masks) => Pick<LogRecord, 'status' | 'request' | 'reply'>
}

/** It takes a function, since making a record can fail as well as delivering it. */
export type Deliver = (make: () => LogRecord, direction: LogRecord['direction'], exchange: Exchange | undefined) => void

/** As the framework gives it, by its rules for trusting proxies. A closed socket no longer knows. */
const addressOf = (exchange: Exchange): string | null =>
  bounded(attempt(() => (exchange.request as { ip?: string }).ip))

export class Recorder {
  readonly maxBytes: number

  constructor(
    readonly options: MessageLogOptions,
    private readonly deliver: Deliver
  ) {
    this.maxBytes = options.maxBytes ?? 8192
  }

  /** Starts the clock of one record, and returns what writes it. */
  start(direction: LogRecord['direction'], exchange: Exchange | undefined): (ending: Ending) => void {
    const { redact = [], unmask = [], decrypted = false, json = false } = this.options
    const time = new Date().toISOString()
    const started = performance.now()
    const remoteAddress = exchange === undefined ? null : addressOf(exchange)

    function recordOf({ message, call, error, describe }: Ending): LogRecord {
      const redactor = new Redactor([...redact, ...(exchange?.secrets ?? call?.secrets ?? [])], unmask)
      const masks = masksOf(redactor, exchange?.hasDecrypted === true && !decrypted, json)
      const id = randomUUID()
      const isInbound = direction === 'inbound'
      return {
        id,
        requestId: exchange?.id ?? id,
        messageId: bounded(attempt(() => message?.addressing?.messageId)),
        direction,
        time,
        duration: Math.round((performance.now() - started) * 1000) / 1000,
        url: redactor.url(exchange?.url ?? ''),
        remoteAddress,
        principal: bounded(attempt(() => exchange?.principal?.name)),
        tenant: (exchange === undefined ? call?.tenantId : exchange.tenant?.id) ?? null,
        operation: bounded(
          message?.operation ?? message?.bodyElement?.localName ?? (isInbound ? exchange?.contractOperation : null)
        ),
        action: bounded(message?.action),
        route: exchange?.route ?? null,
        endpoint: call === undefined ? null : redactor.url(call.endpoint),
        backendUrl:
          call === undefined ? null : bounded(redactor.url(call.url.origin + call.url.pathname + call.url.search)),
        ...describe(masks),
        error: describeError(error, masks.error)
      }
    }
    return ending => this.deliver(() => recordOf(ending), direction, exchange)
  }

  observeCall(exchange: Exchange | undefined, call: ObservedCall): ReturnType<CallObserver> {
    const { maxBytes } = this
    const { message } = call
    const size = Number(call.headers['content-length']) || undefined
    const write = this.start('outbound', exchange)
    return ({ reply, error }) => {
      const captured = new Capture(maxBytes, reply?.status)
      const replyHeaders = { ...reply?.headers }
      const describe: Ending['describe'] = masks => ({
        status: reply?.status ?? null,
        request: new Capture(maxBytes).add(call.body).toLogged(call.headers, masks, { xml: message.index.bytes, size }),
        reply: reply === undefined ? null : captured.toLogged(replyHeaders, masks)
      })
      const body = reply?.body ?? EMPTY
      if (Buffer.isBuffer(body)) {
        captured.add(body)
        return write({ message, call, error, describe })
      }
      // A "data" listener would start the flow before the real reader is there.
      observe(body, 'emit', (event, chunk) => event === 'data' && captured.add(toBuffer(chunk, undefined)))
      body.once('close', () => write({ message, call, error: body.errored ?? undefined, describe }))
    }
  }
}
