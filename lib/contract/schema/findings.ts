const MAX_WARNINGS = 20
const MAX_DROPPED = 100
const MAX_DEPTH = 1000

/** Describes a wrong value without quoting text, which may be a secret. */
export function kindOf(value: unknown): string {
  if (typeof value === 'string') return value === '' ? 'an empty string' : 'other text'
  if (typeof value === 'function') return 'a function'
  if (typeof value !== 'object' || value === null) return String(value)
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? 'an invalid Date' : 'a Date'
  return Array.isArray(value) ? 'an array' : value instanceof Uint8Array ? 'a Buffer' : 'an object'
}

/** Where a writer is in a value, and what it has found wrong. After a throw, `path` is still the place of the error. */
export class Findings {
  /** The keys that were left out because their type has no place for them. */
  readonly dropped: string[] = []
  readonly warnings: string[] = []
  readonly #trail: Array<string | number> = []

  /** With `isStrict`, all that would be a warning is an error. */
  constructor(
    private readonly root: string,
    readonly isStrict: boolean
  ) {}

  get path(): string {
    const steps = this.#trail.slice(0, 50).map(step => (typeof step === 'number' ? `[${step}]` : `.${step}`))
    return this.root + steps.join('')
  }

  enter(step: string | number): void {
    if (this.#trail.push(step) > MAX_DEPTH) throw new TypeError('contains itself, or is nested too deeply')
  }

  leave(): void {
    this.#trail.pop()
  }

  /** A flaw of the current value, or of its `key`, that a reply can go out with. */
  doubt(problem: string, key?: string): void {
    if (key !== undefined) this.enter(key)
    if (this.isStrict) throw new TypeError(problem)
    if (this.warnings.length < MAX_WARNINGS) this.warnings.push(`${this.path}: ${problem}`)
    if (key !== undefined) this.leave()
  }

  drop(owner: string, key: string, known: Iterable<string>, isAttribute = false): void {
    if (!this.isStrict) {
      const place = `${owner}/${isAttribute ? '@' : ''}${key}`
      if (this.dropped.length < MAX_DROPPED && !this.dropped.includes(place)) this.dropped.push(place)
      return
    }
    const names = [...known]
    const hint =
      names.length === 0 ? '' : `, which has ${names.slice(0, 20).join(', ')}${names.length > 20 ? ' and more' : ''}`
    this.doubt(`is not in the schema of ${owner}${hint}`, key)
  }
}
