import { isThenable, then, type Awaitable } from '../platform/awaitable.js'
import { withDeadline } from '../platform/deadline.js'
import { withinExchange } from './ambient.js'
import type { Exchange } from './exchange.js'
import { rootSuffices, streams } from './root-first.js'
import type { Stage } from './stage.js'
import type { Verdict } from './verdict.js'

export type Done = (failure?: { error: unknown }) => void

const bounded = <T>(stage: Stage, outcome: Awaitable<T>): Awaitable<T> =>
  isThenable(outcome) ? withDeadline(outcome, stage.name, stage.timeout) : outcome

/** The stages that have let the request pass, ahead of this one. */
function passedBefore({ stages, verdicts }: Exchange, stage: Stage): Stage[] {
  return stages.slice(0, stages.indexOf(stage)).filter(earlier => verdicts.of(earlier) !== undefined)
}

/** Has the guards that ran before `changer` confirm their decisions. A refusal now is theirs as well. */
async function recheckBefore(exchange: Exchange, changer: Stage): Promise<void> {
  for (const stage of passedBefore(exchange, changer)) {
    try {
      await bounded(stage, stage.recheck?.(exchange))
      await bounded(stage, stage.authorize?.(exchange, exchange.verdicts.of(stage)!))
    } catch (error) {
      exchange.verdicts.refuse(stage, error)
      throw error
    }
  }
}

/** A changed request is dispatched and authorised afresh, so that it cannot become what the caller may not run. */
async function readmit(exchange: Exchange, changer: Stage): Promise<void> {
  exchange.message!.operation = null
  exchange.contractOperation = undefined
  for (const stage of passedBefore(exchange, changer)) {
    if (stage.dispatches === true) await bounded(stage, stage.run(exchange))
  }
  await recheckBefore(exchange, changer)
}

/** The verdict is kept only if it came in time, so a guard that was given up on proves nothing later. */
function keep(exchange: Exchange, stage: Stage, verdict: Verdict | void): Awaitable<void> {
  if (!verdict) return exchange.verdicts.add(stage)
  exchange.accept(stage, verdict)
  const readmitted = verdict.hasRewritten === true ? readmit(exchange, stage) : undefined
  return stage.authorize === undefined
    ? readmitted
    : then(readmitted, () => bounded(stage, stage.authorize!(exchange, verdict)))
}

function decide(exchange: Exchange, stage: Stage): Awaitable<void> {
  const outcome = bounded(stage, stage.run(exchange))
  return isThenable(outcome) ? outcome.then(verdict => keep(exchange, stage, verdict)) : keep(exchange, stage, outcome)
}

const mayStream = ({ stages, willStream }: Exchange): boolean =>
  (willStream || stages.some(streams)) && stages.every(rootSuffices)

function inTurn(exchange: Exchange, stages: Stage[], runOne: typeof decide, done: Done): void {
  let next = 0
  let stage: Stage | undefined
  const resume = (): void => withinExchange(exchange, advance)

  function fail(error: unknown): void {
    exchange.verdicts.refuse(stage!, error)
    withinExchange(exchange, () => done({ error }))
  }

  function advance(): void {
    try {
      while (next < stages.length) {
        if (stage !== stages[next]) (stage = stages[next]).begin?.(exchange)
        if (
          exchange.wire === undefined &&
          stage.needs !== undefined &&
          (stage.needs === 'bytes' || exchange.mayBeXml)
        ) {
          return exchange.readWire(error => (error === null ? resume() : fail(error)), mayStream(exchange))
        }
        if (exchange.upload !== undefined && !rootSuffices(stage)) return void exchange.readRest().then(resume, fail)
        next++
        const outcome = runOne(exchange, stage)
        if (isThenable(outcome)) {
          outcome.then(resume, fail)
          return
        }
      }
      exchange.shareMessage()
    } catch (error) {
      return fail(error)
    }
    withinExchange(exchange, () => done())
  }

  resume()
}

/** Runs stages that are in their fixed order, reading the body when the first of them needs it. */
export function runStages(exchange: Exchange, stages: Stage[], done: Done): void {
  inTurn(exchange, stages, decide, done)
}

function decideLate(exchange: Exchange, stage: Stage): Awaitable<void> {
  const bringsContract = stage.contract !== undefined || stage.fetchContract !== undefined
  const waiting = bringsContract ? passedBefore(exchange, stage).find(earlier => earlier.onContract) : undefined
  const changesGrounds = waiting !== undefined || stage.dispatches === true
  if (!changesGrounds) return decide(exchange, stage)
  const decided = then(waiting && bounded(waiting, waiting.onContract!(exchange)), () => decide(exchange, stage))
  const isWatched = exchange.stages.some(earlier => (earlier.recheck ?? earlier.authorize) !== undefined)
  return isWatched ? then(decided, () => recheckBefore(exchange, stage)) : decided
}

/**
 * Runs one stage where stages come in any order, as middleware does. Those that have run decided without the operation
 * or the contract that this one brings, so they decide again. A stage that is met twice gives its first verdict.
 */
export function runMounted(exchange: Exchange, stage: Stage, done: Done): void {
  if (exchange.stages.includes(stage)) {
    return withinExchange(exchange, () => done(exchange.verdicts.refusalBy(stage)))
  }
  try {
    exchange.enlist(stage)
  } catch (error) {
    exchange.verdicts.refuse(stage, error)
    return done({ error })
  }
  inTurn(exchange, [stage], decideLate, done)
}
