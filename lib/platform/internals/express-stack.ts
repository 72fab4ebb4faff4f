// Reads ahead in an Express app's stack, to learn which handlers a request will meet. Express is not imported.

interface Layer {
  handle: Handler
  /** Gives the part that it matched as `path`, which older routers set on the layer. */
  match: (path: string) => boolean | { path: string }
  path: string
  route?: { stack: Array<{ handle: Handler; method?: string }> }
}

/** A router has a stack. An app has a router, which Express 4 calls `_router`. */
interface Handler {
  length: number
  stack?: Layer[]
  lazyrouter?: unknown
  router?: Handler
  _router?: Handler
}

export interface Stop {
  handler: unknown
  /** What `req.path` is there. */
  path: string
  isRoute: boolean
}

const stackOf = (handler: Handler): Layer[] | undefined =>
  handler.stack ?? (handler.lazyrouter === undefined ? handler.router : handler._router)?.stack

function matchedBy(shared: Layer, path: string): string | undefined {
  // A copy, since the layer that is being run may still need its own match.
  const layer = Object.create(shared) as Layer
  try {
    const match = layer.match(path)
    return match === false ? undefined : (match === true ? layer : match).path
  } catch {
    // A parameter cannot be decoded. Express skips the layer too, and reports that itself.
    return undefined
  }
}

/** In order, if each calls `next()`. An app that is mounted in another is one stop, as Express hides it. */
export function stopsOf(app: object, method: string, path: string): Stop[] {
  return (stackOf(app as Handler) ?? []).flatMap(layer => {
    const matched = matchedBy(layer, path)
    if (matched === undefined) return []
    const { handle, route } = layer
    if (route !== undefined) {
      return route.stack
        .filter(inner => (inner.method ?? method) === method && inner.handle.length < 4)
        .map(inner => ({ handler: inner.handle, path, isRoute: true }))
    }
    const rest = path.slice(matched.length) || '/'
    if (rest[0] !== '/') return []
    return stackOf(handle) === undefined
      ? [{ handler: handle, path: rest, isRoute: false }]
      : stopsOf(handle, method, rest)
  })
}
