import { checkOptions, func } from '../../platform/options/check.js'
import * as rules from '../../message/option-rules.js'
import type { Exchange } from '../../pipeline/exchange.js'
import { recheckBefore } from '../../pipeline/run.js'
import type { ReadingOptions, Stage } from '../../pipeline/stage.js'
import { writeAction } from '../../message/soap/action.js'
import { whileEditable, type Message } from '../../message/soap/message.js'
import type { EditableMessage, EditableReply, Loose } from '../../message/soap/types.js'
import { Xml } from '../../message/xml/markup.js'
import { nameMatches } from '../../message/xml/qname.js'

export interface MessageInspectorOptions<Request> extends ReadingOptions {
  /** May throw a fault to refuse the request, or edit it. What it returns is the state for `beforeReply`. */
  afterReceive?: (message: EditableMessage, request: Request) => unknown
  /** Sees every XML reply to a request that got this far. It may edit the reply, or return `xml` to replace it. */
  beforeReply?: (reply: EditableReply, state: Loose, request: Request) => unknown
}

const shape = { ...rules.reading, afterReceive: func, beforeReply: func }

export function createMessageInspector<Request>(options: MessageInspectorOptions<Request>): Stage {
  checkOptions('messageInspector', options, shape)
  const { afterReceive, beforeReply } = options

  /** An edited request is dispatched and authorised afresh, so that it cannot become what the caller may not run. */
  async function readmit(exchange: Exchange, message: Message, before: Message): Promise<void> {
    const isSameElement =
      before.bodyElement === null ? message.bodyElement === null : nameMatches(before.bodyElement, message.bodyElement)
    const statedAction =
      message.addressing?.action === before.addressing?.action ? undefined : message.addressing?.action
    writeAction(message, exchange.headers, statedAction ?? (isSameElement ? before.action : null))
    message.operation = null
    exchange.contractOperation = undefined
    for (const earlier of exchange.stages) if (earlier.dispatches === true) await earlier.run(exchange)
    await recheckBefore(exchange, stage)
  }

  const stage: Stage = {
    name: 'messageInspector',
    options,
    needs: 'message',
    async run(exchange) {
      const { message } = exchange
      if (message === null) return
      const request = exchange.request as Request
      const before = message.copy()
      const state = await whileEditable(message, () => afterReceive?.(message, request))
      if (beforeReply !== undefined) {
        exchange.replyFilters.push(reply =>
          whileEditable(reply, async () => {
            const replacement = await beforeReply(reply, state, request)
            if (replacement instanceof Xml) reply.replace(replacement)
          })
        )
      }
      if (message.index !== before.index) await readmit(exchange, message, before)
    }
  }
  return stage
}
