import type { Work } from './work.js'

export type Scalar = string | number

/** Up to this many values, a search is quicker than a hash table. */
const FEW = 8
/** V8 hashes a longer string by its length alone. */
const LONGEST_HASHED = 16_000

/** V8 hashes numbers, and strings of digits, without a seed, so a caller could choose ones that all collide. */
const hashKey = (value: Scalar): string => `=${value}`

export const lengthOf = (value: Scalar): number => (typeof value === 'string' ? value.length : 0)

/** The values on one side of a comparison, arranged so that comparing them again and again is cheap. */
export class ValueList {
  #places: Map<string, number> | undefined
  #longest = 0
  #unhashed = 0
  #witnesses: Scalar[] | undefined

  constructor(readonly values: Scalar[]) {}

  has(wanted: Scalar, work: Work): boolean {
    return this.indexOf(wanted, work) >= 0
  }

  indexOf(wanted: Scalar, work: Work): number {
    const { values } = this
    const length = lengthOf(wanted)
    if (values.length <= FEW) {
      for (let i = 0; i < values.length; i++) {
        if (length > 64 && lengthOf(values[i]) === length) work.spend(length >> 3)
        if (values[i] === wanted) return i
      }
      return -1
    }
    this.#places ??= work.once(() => this.#hashAll(work))
    return length > this.#longest || Number.isNaN(wanted) ? -1 : (this.#places.get(this.#key(wanted, work)) ?? -1)
  }

  /** If any value is less than, greater than or unequal to another, one of these is. */
  get witnesses(): Scalar[] {
    return this.values.length < 3 ? this.values : (this.#witnesses ??= witnessesOf(this.values))
  }

  #hashAll(work: Work): Map<string, number> {
    const places = new Map<string, number>()
    // Backwards, so that the first of a repeated value counts.
    for (let i = this.values.length - 1; i >= 0; i--) {
      const value = this.values[i]
      places.set(this.#key(value, work), i)
      this.#longest = Math.max(this.#longest, lengthOf(value))
      if (lengthOf(value) > LONGEST_HASHED) this.#unhashed++
    }
    return places
  }

  #key(value: Scalar, work: Work): string {
    const length = lengthOf(value)
    work.spend(60 + (length > LONGEST_HASHED ? (length >> 5) * (this.#unhashed + 4) : length >> 1))
    return hashKey(value)
  }
}

function witnessesOf(values: Scalar[]): Scalar[] {
  if (typeof values[0] === 'string') return [values[0], values.find(value => value !== values[0]) ?? values[0]]
  const ordered = values.filter(value => !Number.isNaN(value))
  const extremes =
    ordered.length === 0 ? [] : [ordered.reduce((a, b) => (a < b ? a : b)), ordered.reduce((a, b) => (a > b ? a : b))]
  return ordered.length < values.length ? [...extremes, NaN] : extremes
}
