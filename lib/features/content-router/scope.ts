import type { Logger } from '../../pipeline/exchange.js'
import type { Stage } from '../../pipeline/stage.js'

/** Where in its app a router stands. */
export interface RouterScope {
  /** The plugins that a request passes on its way to the router. */
  stages: Stage[]
  prefix: string
  ignoresCase: boolean
}

/** What a framework gives a router. */
export interface RouterHost {
  /** For what happens outside any request. */
  log: Logger
  /** Without it, the router learns its scope from its first request. */
  scope?: () => RouterScope
}

export const lacks = (scope: RouterScope | undefined, plugin: Stage['name']): boolean =>
  scope !== undefined && !scope.stages.some(stage => stage.name === plugin)
