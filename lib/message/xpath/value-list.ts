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
  #set: Set<string> | undefined
  #longest = 0
  #unhashed = 0
  #witnesses: Scalar[] | undefined

  constructor(readonly values: Scalar[]) {}

  has(wanted: Scalar, work: Work): boolean {
    const { values } = this
    const length = lengthOf(wanted)
    if (values.length <= FEW) {
      for (const value of values) {
        if (length > 64 && lengthOf(value) === length) work.spend(length >> 3)
        if (value === wanted) return true
      }
      return false
    }
    this.#set ??= this.#hashAll(work)
    return length <= this.#longest && !Number.isNaN(wanted) && this.#set.has(this.#key(wanted, work))
  }

  /** If any value is less than, greater than or unequal to another, one of these is. */
  get witnesses(): Scalar[] {
    return this.values.length < 3 ? this.values : (this.#witnesses ??= witnessesOf(this.values))
  }

  #hashAll(work: Work): Set<string> {
    const set = new Set<string>()
    for (const value of this.values) {
      set.add(this.#key(value, work))
      this.#longest = Math.max(this.#longest, lengthOf(value))
      if (lengthOf(value) > LONGEST_HASHED) this.#unhashed++
    }
    return set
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
