// What the adapters need of Fastify and Express that neither offers publicly. Neither is imported.

interface FastifyScope {
  server: unknown
  version: string
}

function member<T>(scope: FastifyScope, description: string): T {
  const symbol = Object.getOwnPropertySymbols(scope).find(candidate => candidate.description === description)
  if (symbol === undefined) throw new Error(`fastify-soap-kit cannot find ${description} in Fastify ${scope.version}`)
  return (scope as unknown as Record<symbol, T>)[symbol]
}

/** An encapsulated instance has its parent as its prototype. */
export function parentScope<Scope extends FastifyScope>(scope: Scope): Scope | undefined {
  const parent = Object.getPrototypeOf(scope) as Scope | null
  return parent !== null && parent.server === scope.server ? parent : undefined
}

export function childScopes<Scope extends FastifyScope>(scope: Scope): Scope[] {
  return member(scope, 'fastify.children')
}

export function hasCatchAllParser(scope: FastifyScope): boolean {
  return member<{ customParsers: Map<string, unknown> }>(scope, 'fastify.contentTypeParser').customParsers.has('')
}

/** Whether an Express app's `trust proxy` setting trusts the peer at this address. */
export function expressTrusts(app: { get: (setting: string) => unknown }, address: string | undefined): boolean {
  return (app.get('trust proxy fn') as (address: string | undefined, hop: number) => boolean)(address, 0)
}
