import { onOver } from '../../message/http/response.js'
import { outsideRequests, type CallObserver } from '../../pipeline/call-hooks.js'
import type { Exchange, Logger } from '../../pipeline/exchange.js'
import type { Stage } from '../../pipeline/stage.js'
import { SafeLogger } from '../../platform/logger.js'
import { checkOptions } from '../../platform/options/check.js'
import { warnIfHidden } from './hidden.js'
import { logShape, type MessageLogOptions } from './options.js'
import { SinkQueue } from './queue.js'
import { Recorder } from './recorder.js'
import { isRecorded, watch } from './watch.js'

export type { MessageLogOptions }

/** `logFor` gives the logger of a request, or the app's. `appLogger` is the framework's own, if it has one. */
export function createMessageLog(
  options: MessageLogOptions,
  logFor: (exchange?: Exchange) => Logger,
  appLogger?: unknown
): Stage {
  checkOptions('messageLog', options, logShape)
  const { sink } = options
  const appLog = new SafeLogger(logFor())
  const queue = sink && new SinkQueue(sink, options.queue ?? {}, appLog)
  const admitted = new WeakSet<Exchange>()
  let mayBeHidden = sink === undefined && !warnIfHidden(appLogger)

  // This runs in event listeners, where an error would end the process.
  const recorder = new Recorder(options, (make, direction, exchange) => {
    try {
      // A route may have a level of its own, and in Express only a request has a logger.
      if (mayBeHidden && warnIfHidden((exchange?.request as { log?: unknown } | undefined)?.log)) mayBeHidden = false
      if (queue === undefined) logFor(exchange).info({ soap: make() }, `SOAP ${direction} exchange`)
      else queue.add(make(), exchange !== undefined && admitted.has(exchange))
    } catch (err) {
      const log = exchange?.log ?? appLog
      log.error({ err }, `The message log could not record an ${direction} exchange`)
    }
  })

  function admit(exchange: Exchange): Promise<undefined> | undefined {
    if (queue?.holdsBack !== true || !isRecorded(recorder, exchange)) return undefined
    const mark = (): undefined => void admitted.add(exchange)
    return queue.room(leave => onOver(exchange.response, leave))?.then(mark) ?? mark()
  }

  const observeOutside: CallObserver = call => recorder.observeCall(undefined, call)
  if (options.outsideRequests === true) outsideRequests.observers.add(observeOutside)

  async function close(): Promise<void> {
    outsideRequests.observers.delete(observeOutside)
    await queue?.close()
  }

  return {
    name: 'messageLog',
    options,
    isAmbient: true,
    needs: 'message',
    begin: exchange => watch(recorder, exchange),
    timeout: queue && Math.min(2 * queue.timeout, 2 ** 31 - 1),
    run: admit,
    close
  }
}
