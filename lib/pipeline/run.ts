import { isThenable } from '../platform/awaitable.js'
import { withinExchange } from './ambient.js'
import type { Exchange } from './exchange.js'
import type { Stage } from './stage.js'

/** Runs stages in turn, reading the body when the first of them needs it. `failure` is `undefined` if all pass. */
export function runStages(exchange: Exchange, stages: Stage[], done: (failure?: { error: unknown }) => void): void {
  let next = 0
  let isBegun = false
  const resume = (): void => withinExchange(exchange, advance)
  const fail = (error: unknown): void => withinExchange(exchange, () => done({ error }))

  function advance(): void {
    try {
      while (next < stages.length) {
        const stage = stages[next]
        if (!isBegun) stage.begin?.(exchange)
        isBegun = true
        if (
          exchange.wire === undefined &&
          stage.needs !== undefined &&
          (stage.needs === 'bytes' || exchange.mayBeXml)
        ) {
          return exchange.readWire(error => (error === null ? resume() : fail(error)))
        }
        next++
        isBegun = false
        const outcome = stage.run(exchange)
        if (isThenable(outcome)) {
          outcome.then(resume, fail)
          return
        }
      }
      exchange.shareMessage()
    } catch (error) {
      return done({ error })
    }
    withinExchange(exchange, () => done())
  }

  resume()
}

/** Has the guards that ran before `changer` confirm their decisions. */
export async function recheckBefore(exchange: Exchange, changer: Stage): Promise<void> {
  for (const stage of exchange.stages.slice(0, exchange.stages.indexOf(changer))) await stage.recheck?.(exchange)
}
