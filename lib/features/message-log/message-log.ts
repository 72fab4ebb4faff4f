import { randomUUID } from 'node:crypto'
import onHeaders from 'on-headers'
import { EMPTY } from '../../message/http/body.js'
import type { HttpHeaders } from '../../message/http/headers.js'
import { onOver, toBuffer } from '../../message/http/response.js'
import { observe } from '../../platform/internals/methods.js'
import { SafeLogger } from '../../platform/logger.js'
import { boolean, checkOptions, func, integer, listOf, object, oneOf, text } from '../../platform/options/check.js'
import * as rules from '../../message/option-rules.js'
import type { CallObserver, Exchange, Logger } from '../../pipeline/exchange.js'
import type { ReadingOptions, Stage } from '../../pipeline/stage.js'
import type { Message } from '../../message/soap/message.js'
import { SinkQueue, type QueueOptions, type Sink } from './queue.js'
import { Capture } from './capture.js'
import { masksOf, type Masks } from './masks.js'
import { attempt, bounded, describeError, type LogRecord } from './record.js'
import { Redactor } from '../../security/redact.js'

export interface MessageLogOptions extends ReadingOptions {
  /** Takes records in batches. Default: each goes to the request's logger. */
  sink?: Sink
  /** More HTTP headers, elements and attributes to mask. */
  redact?: string[]
  /** Names to show although they suggest a secret. */
  unmask?: string[]
  /** Log the Body of an exchange that travelled encrypted. Default `false`. */
  decrypted?: boolean
  /** Of each logged message. Default 8192. */
  maxBytes?: number
  queue?: QueueOptions
}

const shape = {
  ...rules.reading,
  sink: func,
  redact: listOf(text),
  unmask: listOf(text),
  decrypted: boolean,
  maxBytes: integer(0, 2 ** 22),
  queue: object({
    max: integer(1),
    batchSize: integer(1),
    whenFull: oneOf('drop', 'wait'),
    timeout: integer(1),
    closeTimeout: integer(0)
  })
}

type Outcome = Pick<LogRecord, 'endpoint' | 'status' | 'request' | 'reply'> & { error: unknown }

/** `logFor` gives the logger of a request, or the app's. */
export function createMessageLog(options: MessageLogOptions, logFor: (exchange?: Exchange) => Logger): Stage {
  checkOptions('messageLog', options, shape)
  const { sink, redact = [], unmask = [], decrypted = false, maxBytes = 8192 } = options
  const queue = sink && new SinkQueue(sink, options.queue ?? {}, new SafeLogger(logFor()))
  const admitted = new WeakSet<Exchange>()

  /** Starts the clock of one record, and returns what writes it. */
  function startRecord(
    exchange: Exchange,
    direction: LogRecord['direction']
  ): (message: Message | null, describe: (masks: Masks) => Outcome) => void {
    const time = new Date().toISOString()
    const started = performance.now()
    const recordOf = (message: Message | null, describe: (masks: Masks) => Outcome): LogRecord => {
      const redactor = new Redactor([...redact, ...exchange.secrets], unmask)
      const masks = masksOf(redactor, exchange.hasDecrypted && !decrypted)
      const { error, ...outcome } = describe(masks)
      return {
        id: randomUUID(),
        requestId: exchange.id,
        messageId: bounded(attempt(() => message?.addressing?.messageId)),
        direction,
        time,
        duration: Math.round((performance.now() - started) * 1000) / 1000,
        url: redactor.url(exchange.url),
        tenant: exchange.tenant?.id ?? null,
        operation: bounded(message?.operation ?? message?.bodyElement?.localName),
        action: bounded(message?.action),
        ...outcome,
        error: describeError(error, masks.error)
      }
    }
    // This runs in event listeners, where an error would end the process.
    return (message, describe) => {
      try {
        const record = recordOf(message, describe)
        if (queue === undefined) logFor(exchange).info({ soap: record }, `SOAP ${direction} exchange`)
        else queue.add(record, admitted.has(exchange))
      } catch (err) {
        exchange.log.error({ err }, `The message log could not record an ${direction} exchange`)
      }
    }
  }

  const observeCall = (exchange: Exchange, call: Parameters<CallObserver>[0]): ReturnType<CallObserver> => {
    const write = startRecord(exchange, 'outbound')
    return ({ reply, error }) => {
      const captured = new Capture(maxBytes, reply?.status)
      const replyHeaders = { ...reply?.headers }
      const finish = (failure: unknown): void =>
        write(call.message, masks => ({
          endpoint: call.endpoint,
          status: reply?.status ?? null,
          request: new Capture(maxBytes).add(call.body).toLogged(call.headers, masks, call.message.index.bytes),
          reply: reply === undefined ? null : captured.toLogged(replyHeaders, masks),
          error: failure
        }))
      const body = reply?.body ?? EMPTY
      if (Buffer.isBuffer(body)) {
        captured.add(body)
        return finish(error)
      }
      // A "data" listener would start the flow before the real reader is there.
      observe(body, 'emit', (event, chunk) => event === 'data' && captured.add(toBuffer(chunk, undefined)))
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
      write(exchange.parsed, masks => ({
        endpoint,
        status: replyHeaders === undefined ? null : response.statusCode,
        request: new Capture(maxBytes).add(exchange.wire ?? EMPTY).toLogged(requestHeaders, masks, exchange.received),
        reply: replyHeaders === undefined ? null : captured.toLogged(replyHeaders, masks),
        error:
          exchange.failure ??
          (isEnding
            ? undefined
            : Object.assign(new Error('The connection closed before the reply was sent'), { code: 'Aborted' }))
      }))
    })
  }

  function admit(exchange: Exchange): Promise<undefined> | undefined {
    if (queue?.holdsBack !== true || !exchange.mayBeXml) return undefined
    const mark = (): undefined => void admitted.add(exchange)
    return queue.room(leave => onOver(exchange.response, leave))?.then(mark) ?? mark()
  }

  return {
    name: 'messageLog',
    options,
    isAmbient: true,
    needs: 'message',
    begin: watch,
    timeout: queue && Math.min(2 * queue.timeout, 2 ** 31 - 1),
    run: admit,
    close: queue && (() => queue.close())
  }
}
