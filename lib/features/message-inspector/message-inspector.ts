import { checkOptions, func } from '../../platform/options/check.js'
import type { Exchange } from '../../pipeline/exchange.js'
import { checkedMessage } from '../../pipeline/dispatch.js'
import { withDeadline } from '../../platform/deadline.js'
import { guardShape, type GuardOptions, type Stage } from '../../pipeline/stage.js'
import { writeAction } from '../../message/soap/action.js'
import { whileEditable, type Message } from '../../message/soap/message.js'
import type { EditableMessage, EditableReply } from '../../message/soap/types.js'
import type { Declared, Making } from '../../platform/app-types.js'
import { Xml } from '../../message/xml/markup.js'
import { nameMatches } from '../../message/xml/qname.js'

export interface MessageInspectorOptions<Request> extends GuardOptions {
  /** May throw a fault to refuse the request, or edit it. What it returns is the state for `beforeReply`. */
  afterReceive?: (message: EditableMessage, request: Request) => Making<'inspectorState'>
  /** Sees every XML reply to a request that got this far. It may edit the reply, or return `xml` to replace it. */
  beforeReply?: (reply: EditableReply, state: Declared<'inspectorState'>, request: Request) => unknown
}

const shape = { ...guardShape, afterReceive: func, beforeReply: func }

/** The caller's action names the body that the caller sent, and no other. */
function restateAction(exchange: Exchange, message: Message, before: Message): void {
  const isSameElement =
    before.bodyElement === null ? message.bodyElement === null : nameMatches(before.bodyElement, message.bodyElement)
  const statedAction = message.addressing?.action === before.addressing?.action ? undefined : message.addressing?.action
  writeAction(message, exchange.headers, statedAction ?? (isSameElement ? before.action : null))
}

export function createMessageInspector<Request>(options: MessageInspectorOptions<Request>): Stage {
  checkOptions('messageInspector', options, shape)
  const { afterReceive, beforeReply, timeout } = options

  return {
    name: 'messageInspector',
    options,
    timeout,
    needs: 'message',
    async run(exchange) {
      const message = afterReceive === undefined ? exchange.message : checkedMessage(exchange)
      if (message === null) return
      const request = exchange.request as Request
      const before = message.copy()
      const state = await whileEditable(message, () =>
        withDeadline(afterReceive?.(message, request), 'messageInspector.afterReceive', timeout)
      )
      if (beforeReply !== undefined) {
        exchange.replyFilters.push(reply =>
          whileEditable(reply, async () => {
            const returned = beforeReply(reply, state, request)
            const replacement = await withDeadline(returned, 'messageInspector.beforeReply', timeout)
            if (replacement instanceof Xml) reply.replace(replacement)
          })
        )
      }
      if (message.index === before.index) return
      restateAction(exchange, message, before)
      return { hasRewritten: true }
    }
  }
}
