import type { Request } from 'express'

/** A path as Fastify writes them: `:name` is one segment, and a final `*` is the rest. */
export class PathPattern {
  readonly #exact: RegExp
  readonly #anyCase: RegExp
  readonly #tail: RegExp

  constructor(path: string, subPaths: boolean) {
    const source =
      path
        .replace(/\/$/, '')
        .replace(/:(\w+)|\*$|[^\w/-]/g, (token, name?: string) =>
          name !== undefined ? `(?<${name}>[^/]+)` : token === '*' ? '.*' : `\\${token}`
        ) + (subPaths ? '(?:/.*)?$' : '/?$')
    this.#exact = new RegExp(`^${source}`)
    this.#anyCase = new RegExp(`^${source}`, 'i')
    this.#tail = new RegExp(source, 'i')
  }

  /** Letter case counts only if the app says so, as for Express's own routes. */
  match(request: Request, path = request.path): RegExpExecArray | null {
    return (ignoresCase(request) ? this.#anyCase : this.#exact).exec(path)
  }

  /** Whether it could match further on, under a prefix that is not known yet. */
  mayMatch(request: Request): boolean {
    return this.#tail.test(request.baseUrl + request.path)
  }
}

export const ignoresCase = (request: Request): boolean => !request.app.enabled('case sensitive routing')
