// Callers choose the names in their messages, so a name is a label only if the app has listed it somewhere.
import { excerpt } from '../../message/faults/refusals.js'
import type { Message } from '../../message/soap/message.js'
import type { Attempt } from '../../pipeline/call-hooks.js'
import type { Exchange } from '../../pipeline/exchange.js'

/** What a message calls its operation, whoever wrote it. */
export function statedOperation(message: Message | null): string | undefined {
  const name = message?.operation ?? message?.bodyElement?.localName
  return name === undefined ? undefined : excerpt(name)
}

/** A router has a contract but does not dispatch by it. */
function byResponder({ parsed, stages }: Exchange): string | undefined {
  try {
    return parsed === null ? undefined : stages.find(stage => stage.contract)?.contract!.choose(parsed)?.name
  } catch {
    return undefined
  }
}

export class KnownOperations {
  readonly #listed: ReadonlySet<string | undefined>

  constructor(listed: string[] = []) {
    this.#listed = new Set(listed)
  }

  ofRequest(exchange: Exchange): string | undefined {
    const { contractOperation: named, unlistedOperation, parsed } = exchange
    if (named !== undefined && named !== unlistedOperation) return named
    return byResponder(exchange) ?? this.#ifListed(statedOperation(parsed))
  }

  ofAttempt({ operation, message }: Attempt, exchange: Exchange | undefined): string | undefined {
    if (operation !== undefined) return operation
    const stated = statedOperation(message)
    const isPassedOn = exchange !== undefined && stated === statedOperation(exchange.parsed)
    return isPassedOn ? this.ofRequest(exchange) : this.#ifListed(stated)
  }

  #ifListed(name: string | undefined): string | undefined {
    return this.#listed.has(name) ? name : undefined
  }
}
