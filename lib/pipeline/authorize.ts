// The `authorize` option of the guards that prove a principal.
import { requireSingleOperation } from '../contract/single-operation.js'
import { excerpt, refusal } from '../message/faults/refusals.js'
import type { Awaitable } from '../platform/awaitable.js'
import { isRecord } from '../platform/options/check.js'
import { checkedMessage } from './dispatch.js'
import type { Exchange } from './exchange.js'
import type { Principal } from './identity.js'
import type { Stage } from './stage.js'

/** Only `true` allows. `operation` is `null` for a request that is not XML. */
export type Authorize<Request> = (
  principal: Principal,
  operation: string | null,
  request: Request
) => Awaitable<boolean | undefined>

/** Checks what the app's callback returned. It is copied, so that what one request does to it is not seen by the next. */
export function principalFrom(callback: string, found: Principal): Principal {
  if (!isRecord(found) || typeof found.name !== 'string') {
    throw new TypeError(`${callback}: expected it to return { name } or nothing`)
  }
  return { ...found, ...(Array.isArray(found.roles) && { roles: [...found.roles] }) }
}

/** Without a contract, a backend may run what the body names or what the action names, so both must be allowed. */
function operationsThatMayRun(exchange: Exchange): Array<string | null> {
  const message = checkedMessage(exchange)
  if (exchange.contractOperation !== undefined) return [exchange.contractOperation]
  if (message === null) return [null]
  requireSingleOperation(message)
  const byBody = message.bodyElement?.localName ?? null
  const byAction = message.action?.split(/[/#:]/).findLast(segment => segment !== '')
  if (byAction === undefined || byAction === byBody || byAction === `${byBody}Request`) return [byBody]
  return byBody === null ? [byAction] : [byBody, byAction]
}

/** Each guard is asked about its own principal, and once for each operation. */
export function authorizing<Request>(authorize: Authorize<Request> | undefined): Stage['authorize'] {
  if (authorize === undefined) return undefined
  const allowed = new WeakMap<Exchange, Set<string | null>>()
  return async (exchange, { principal }) => {
    const decided = allowed.get(exchange) ?? allowed.set(exchange, new Set()).get(exchange)!
    for (const operation of operationsThatMayRun(exchange)) {
      if (decided.has(operation)) continue
      if ((await authorize(principal!, operation, exchange.request as Request)) !== true) {
        const subject = operation === null ? 'this resource' : `the operation ${excerpt(operation)}`
        throw refusal('Forbidden', `The caller may not use ${subject}`)
      }
      decided.add(operation)
    }
  }
}
