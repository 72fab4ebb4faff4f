// Decides which shapes get a definition, which of them need a second one for input, and what each is called.
import { append } from '../schema/globals.js'
import { shapesIn, type Shape } from '../shapes/shape.js'
import { identifier } from './syntax.js'

const RESERVED = ['Contract', 'Empty', 'ChildOrder', 'Array', 'Buffer', 'Date', 'Record', 'Uint8Array']

export const takesDate = (builtin: string): boolean => /^(?:date|dateTime|time|g[YMD]\w+)$/.test(builtin)

/** Whether more may be written for a shape than is ever read, leaving aside the shapes inside it. */
function takesMore(shape: Shape): boolean {
  if (shape.kind === 'scalar') {
    const { value, builtin, values, members } = shape
    if (members.length > 0) return values === undefined
    return value === 'bigint' || value === 'binary' || builtin === 'decimal' || takesDate(builtin)
  }
  if (shape.kind !== 'object') return false
  const hasShorthand = (inner: Shape): boolean => inner.kind === 'object' && inner.shorthand !== undefined
  return (
    shape.others === 'qualified' ||
    shape.fields().some(field => field.isRequired !== field.isAlwaysRead || hasShorthand(field.shape))
  )
}

export class Names {
  /** Every shape that the roots lead to, the nearest first. */
  readonly shapes: Shape[]
  readonly #names = new Map<Shape, string>()
  readonly #inputNames = new Map<Shape, string>()
  readonly #taken = new Set(RESERVED)

  constructor(roots: Shape[]) {
    const users = new Map<Shape, Shape[]>()
    const all = new Set(roots)
    for (const shape of all) {
      for (const inner of shapesIn(shape)) {
        all.add(inner)
        append(users, inner, shape)
      }
    }
    this.shapes = [...all]
    const differing = new Set(this.shapes.filter(takesMore))
    for (const shape of differing) for (const user of users.get(shape) ?? []) differing.add(user)

    // The schema's own names are given out first, so that a made-up one never displaces them.
    const defined = this.shapes.filter(({ name }) => name !== undefined)
    for (const shape of defined.toSorted((a, b) => Number(b.isNamed) - Number(a.isNamed))) {
      this.#names.set(shape, this.#claim(identifier(shape.name!)))
    }
    for (const shape of defined.filter(each => differing.has(each))) {
      this.#inputNames.set(shape, this.#claim(`${this.#names.get(shape)}Input`))
    }
  }

  of(shape: Shape, isInput: boolean): string | undefined {
    return (isInput ? this.#inputNames.get(shape) : undefined) ?? this.#names.get(shape)
  }

  #claim(wanted: string): string {
    let name = wanted
    for (let n = 2; this.#taken.has(name); n++) name = `${wanted}${n}`
    this.#taken.add(name)
    return name
  }
}
