// A guard may leave attachments unread only if it is certain that a router which streams them comes next. Any handler
// of the app's on the way could read or answer the request, and would get parts that nothing has checked.
import type { Request } from 'express'
import { rootSuffices, streams } from '../../lib/pipeline/root-first.js'
import type { Stage } from '../../lib/pipeline/stage.js'
import type { ExpressExchange } from './exchange.js'
import { stopsAfter } from './look-ahead.js'
import type { PathPattern } from './paths.js'

const known = new WeakMap<object, { stage: Stage; pattern?: PathPattern }>()
let anyStreams = false

/** A guard has no `pattern`; a service or router passes on what its own does not match. */
export function noteMiddleware(handler: object, stage: Stage, pattern?: PathPattern): void {
  known.set(handler, { stage, pattern })
  anyStreams ||= streams(stage)
}

function streamerAfter(guard: object, request: Request): Stage | undefined {
  for (const { handler, path } of stopsAfter(guard, request)) {
    const { stage, pattern } = known.get(handler as object) ?? {}
    if (pattern?.match(request, path) === null) continue
    if (stage === undefined || !rootSuffices(stage)) break
    if (streams(stage)) return stage
  }
  return undefined
}

export function foreseeUpload(guard: object, exchange: ExpressExchange): void {
  if (!anyStreams || exchange.wire !== undefined) return
  const { request } = exchange
  const mayStream = request.method === 'POST' && /^\s*multipart\/related/i.test(request.headers['content-type'] ?? '')
  const router = mayStream ? streamerAfter(guard, request) : undefined
  exchange.willStream = router !== undefined
  if (router?.options.limits !== undefined) exchange.tighten(router.options.limits)
}
