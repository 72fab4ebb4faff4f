import { randomUUID } from 'node:crypto'
import onHeaders from 'on-headers'
import { EMPTY } from '../../message/http/body.js'
import type { HttpHeaders } from '../../message/http/headers.js'
import { observe, onOver, toBuffer } from '../../message/http/response.js'
import { checkOptions, func, integer, listOf, object, oneOf, text } from '../../platform/options/check.js'
import * as rules from '../../message/option-rules.js'
import type { CallObserver, Exchange, Logger } from '../../pipeline/exchange.js'
import type { ReadingOptions, Stage } from '../../pipeline/stage.js'
import type { Message } from '../../message/soap/message.js'
import { SinkQueue, type QueueOptions, type Sink } from './queue.js'
import { bounded, Capture, describeError, type LogRecord } from './record.js'
import { Redactor } from '../../security/redact.js'

export interface MessageLogOptions extends ReadingOptions {
  /** Takes records in batches. Default: each goes to the request's logger. */
  sink?: Sink
  /** More HTTP headers, elements and attributes to mask. */
  redact?: string[]
  /** Of each logged message. Default 8192. */
  maxBytes?: number
  queue?: QueueOptions
}

const shape = {
  ...rules.reading,
  sink: func,
  redact: listOf(text),
  maxBytes: integer(0, 2 ** 22),
  queue: object({ max: integer(1), batchSize: integer(1), whenFull: oneOf('drop', 'wait'), closeTimeout: integer(0) })
}

type Outcome = Pick<LogRecord, 'endpoint' | 'status' | 'request' | 'reply'> & { error: unknown }

/** `logFor` gives the logger of a request, or the app's. */
export function createMessageLog(options: MessageLogOptions, logFor: (exchange?: Exchange) => Logger): Stage {
  checkOptions('messageLog', options, shape)
  const { sink, redact = [], maxBytes = 8192 } = options
  const queue = sink && new SinkQueue(sink, options.queue ?? {}, logFor())

  /** Starts the clock of one record, and returns what writes it. */
  function startRecord(
    exchange: Exchange,
    direction: LogRecord['direction']
  ): (message: Message | null, describe: (redactor: Redactor) => Outcome) => void {
    const time = new Date().toISOString()
    const started = performance.now()
    return (message, describe) => {
      const redactor = new Redactor([...redact, ...exchange.secrets])
      const { error, ...outcome } = describe(redactor)
      const record: LogRecord = {
        id: randomUUID(),
        requestId: exchange.id,
        messageId: bounded(message?.addressing?.messageId),
        direction,
        time,
        duration: Math.round((performance.now() - started) * 1000) / 1000,
        url: redactor.url(exchange.url),
        tenant: exchange.tenant?.id ?? null,
        operation: bounded(message?.operation ?? message?.bodyElement?.localName),
        action: bounded(message?.action),
        ...outcome,
        error: describeError(error, redactor)
      }
      if (queue === undefined) logFor(exchange).info({ soap: record }, `SOAP ${direction} exchange`)
      else queue.add(record)
    }
  }

  const observeCall = (exchange: Exchange, call: Parameters<CallObserver>[0]): ReturnType<CallObserver> => {
    const write = startRecord(exchange, 'outbound')
    return ({ reply, error }) => {
      const captured = new Capture(maxBytes)
      const replyHeaders = { ...reply?.headers }
      const finish = (failure: unknown): void =>
        write(call.message, redactor => ({
          endpoint: call.endpoint,
          status: reply?.status ?? null,
          request: new Capture(maxBytes).add(call.body).toLogged(call.headers, redactor, call.message.index.bytes),
          reply: reply === undefined ? null : captured.toLogged(replyHeaders, redactor),
          error: failure
        }))
      const body = reply?.body ?? EMPTY
      if (Buffer.isBuffer(body)) {
        captured.add(body)
        return finish(error)
      }
      // A "data" listener would start the flow before the real reader is there.
      observe(body, 'emit', (event, chunk) => event === 'data' && captured.add(chunk as Buffer))
      body.once('close', () => finish(body.errored ?? undefined))
    }
  }

  function watch(exchange: Exchange): void {
    const { response } = exchange
    const write = startRecord(exchange, 'inbound')
    const requestHeaders = { ...exchange.headers }
    const captured = new Capture(maxBytes)
    let replyHeaders: HttpHeaders | undefined
    let endpoint: string | null = null

    const outer = exchange.observeCall
    const observer: CallObserver = call => {
      endpoint = call.endpoint
      const reports = [outer?.(call), observeCall(exchange, call)]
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
      if (!exchange.mayBeXml && endpoint === null) return
      write(exchange.parsed, redactor => ({
        endpoint,
        status: replyHeaders === undefined ? null : response.statusCode,
        request: new Capture(maxBytes)
          .add(exchange.wire ?? EMPTY)
          .toLogged(requestHeaders, redactor, exchange.received),
        reply: replyHeaders === undefined ? null : captured.toLogged(replyHeaders, redactor),
        error:
          exchange.failure ??
          (isEnding
            ? undefined
            : Object.assign(new Error('The connection closed before the reply was sent'), { code: 'Aborted' }))
      }))
    })
  }

  return {
    name: 'messageLog',
    options,
    isAmbient: true,
    needs: 'message',
    begin: watch,
    run: exchange => (exchange.mayBeXml ? queue?.room() : undefined),
    close: queue && (() => queue.close())
  }
}
