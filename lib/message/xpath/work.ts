// Counts XPath's work on one message in steps, each worth a few nanoseconds.
//
// No one number of steps both ends a quadratic expression promptly and lets a linear one finish on a large message. So
// steps cost more from the moment that an expression is seen to go over the same ground again.
import { refusal } from '../faults/refusals.js'
import { DOCUMENT } from '../xml/layout.js'
import type { XmlIndex } from '../xml/xml-index.js'

const PRICE_OF_REPEATING = 12
/** An expression that has spent this much for each byte of the message is repeating itself, however it does so. */
const STEPS_PER_BYTE = 25
const SHORTEST_MARKUP = '<?a?>'.length

let evaluations = 0

export class Work {
  spent = 0
  /** Tells one run of an expression from the next, across all messages. */
  evaluation = 0
  /** Whether the work now running has a result that is kept, so that the nodes still to come will not do it again. */
  isOnce = false
  /** Elements and attributes. */
  readonly rows: number
  readonly bytes: number
  #price = 1
  #checkpoint = 0
  #onOverrun: (() => void) | undefined
  #allowance = 0

  constructor(
    index: XmlIndex,
    private readonly limit: number,
    /** A trial only finds out what some nodes would cost. See pace.ts. */
    readonly isTrial = false
  ) {
    const elements = index.after(DOCUMENT)
    this.rows = elements + index.afterAttributes(elements - 1)
    this.bytes = index.bytes.length
    this.#checkpoint = limit
  }

  /** The steps that can still be taken at the present price. */
  get left(): number {
    return (this.limit - this.spent) / this.#price
  }

  get canWatch(): boolean {
    return this.#onOverrun === undefined && !this.isTrial
  }

  begin(): void {
    this.evaluation = ++evaluations
    this.#price = 1
    this.#checkpoint = Math.min(this.limit, this.spent + STEPS_PER_BYTE * this.bytes)
    this.#onOverrun = undefined
  }

  spend(steps: number): void {
    if (this.#onOverrun !== undefined && (this.#allowance -= steps * this.#price) < 0) this.#overrun(this.#onOverrun)
    if ((this.spent += steps * this.#price) <= this.#checkpoint) return
    if (this.spent > this.limit) this.exhaust()
    this.repeating()
  }

  repeating(): void {
    this.#price = PRICE_OF_REPEATING
    this.#checkpoint = this.limit
  }

  exhaust(): never {
    throw refusal('LimitExceeded', `The message takes more than ${this.limit} steps of XPath to read`)
  }

  /** `onOverrun` is called when more steps are taken than `allow()` last gave, and that ends the watch. */
  watch(onOverrun: (() => void) | undefined): void {
    this.#onOverrun = onOverrun
  }

  /** Allows a share of the steps that are left. */
  allow(share: number): void {
    this.#allowance = share * (this.limit - this.spent)
  }

  /** Runs work whose result is kept. It says nothing of a loop's pace, so the watch does not see it. */
  once<T>(run: () => T): T {
    const [onOverrun, allowance, wasOnce] = [this.#onOverrun, this.#allowance, this.isOnce]
    this.#onOverrun = undefined
    this.isOnce = true
    const result = run()
    this.#onOverrun = onOverrun
    this.#allowance = allowance
    this.isOnce = wasOnce
    return result
  }

  #overrun(onOverrun: () => void): void {
    this.#onOverrun = undefined
    onOverrun()
  }
}

/** How often a part of a linear expression may touch each element and attribute. */
export const enum Passes {
  Rows = 1,
  /** There are up to two text nodes for each element, and some comments. */
  Nodes = 4,
  /** The depth of an ordinary message. */
  Ancestors = 8
}

/** Charges for one part of an expression, and notices when it has handled more than the message holds. */
export class Meter {
  #evaluation = 0
  #handled = 0

  nodes(work: Work, count: number, stepsEach: number, passes: Passes): void {
    // The rows do not say how many comments and instructions there are.
    const mostLeaves = passes === Passes.Rows ? 0 : work.bytes / SHORTEST_MARKUP
    this.note(work, count, Math.max(passes * work.rows, mostLeaves))
    work.spend(count * stepsEach)
  }

  /** Nested elements share their text, so cheap work may go over it a few times. */
  characters(work: Work, count: number, stepsEach: number): void {
    this.note(work, count, Math.max(1, 3 / stepsEach) * work.bytes)
    work.spend(count * stepsEach)
  }

  note(work: Work, count: number, allowance: number): void {
    if (work.isTrial) return
    if (this.#evaluation !== work.evaluation) {
      this.#evaluation = work.evaluation
      this.#handled = 0
    }
    if ((this.#handled += count) > allowance) work.repeating()
  }
}
