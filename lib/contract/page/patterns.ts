// Makes text that matches a pattern of XML Schema, and tests text against one. A backend may have written the pattern,
// so it is never run as a RegExp, which could take for ever.
import { translatePattern } from '../json-schema/pattern.js'

/** Alternatives, each a sequence of pieces. */
type Branches = Piece[][]

interface Piece {
  /** A RegExp stands for one character. */
  atom: RegExp | Branches
  written: string
  min: number
  max: number
}

const TOKEN = /\[(?:\\.|[^\\\]])*\](?:(?<=-\[[^]*)\])*|\\[pP]\{[^}]*\}|\\.|\{\d+(?:,\d*)?\}|./gsu
const QUANTIFIERS: Record<string, [number, number]> = { '?': [0, 1], '*': [0, Infinity], '+': [1, Infinity] }
const LONGEST_PATTERN = 2000
export const LONGEST_TEXT = 2000
const MOST_STEPS = 20_000
/** Tried in order, and then the characters that the pattern itself has. */
const LIKELY = [...'aA1023456789bcdefxyzBCDEFXYZ-_.+/:@ éαаאا中あアก가€']

function quantifier(token = ''): [number, number] | undefined {
  const [, min, comma, max] = /^\{(\d+)(,)?(\d+)?\}$/.exec(token) ?? []
  if (min === undefined) return QUANTIFIERS[token]
  return [Number(min), Number(comma === undefined ? min : (max ?? Infinity))]
}

function parse(tokens: string[]): Branches {
  const branches: Branches = [[]]
  for (let written = tokens.shift(); written !== undefined && written !== ')'; written = tokens.shift()) {
    if (written === '|') {
      branches.push([])
      continue
    }
    const atom = written === '(' ? parse(tokens) : new RegExp(`^${translatePattern(written) ?? '[]'}$`, 'u')
    const counts = quantifier(tokens[0])
    if (counts !== undefined) tokens.shift()
    branches.at(-1)!.push({ atom, written, min: counts?.[0] ?? 1, max: counts?.[1] ?? 1 })
  }
  return branches
}

export class Pattern {
  readonly #branches: Branches
  #steps = 0
  #spare = 0

  constructor(source: string) {
    this.#branches = source.length > LONGEST_PATTERN ? [] : parse([...(source.match(TOKEN) ?? [])])
  }

  /** For each of the first alternatives, its shortest text and some longer ones, such as one of `length`. */
  *samples(length: number): Generator<string> {
    for (const branch of this.#branches.slice(0, 8)) {
      const shortest = this.#write(branch, 0)
      if (shortest === undefined) continue
      const missing = Math.max(length - [...shortest].length, 0)
      for (const spare of new Set([missing, missing + 1, 0])) yield this.#write(branch, spare) ?? shortest
    }
  }

  matches(text: string): boolean {
    const characters = [...text]
    return this.#ends(this.#branches, characters, [0]).includes(characters.length)
  }

  #write(branch: Piece[], spare: number): string | undefined {
    this.#spare = spare
    return this.#sequence(branch)
  }

  #sequence(pieces: Piece[]): string | undefined {
    let text = ''
    for (const piece of pieces) {
      for (let count = 0; count < piece.max && (count < piece.min || this.#spare > 0); count++) {
        const spare = this.#spare
        const next = this.#atom(piece)
        if (next === undefined || text.length > LONGEST_TEXT) return undefined
        text += next
        if (count >= piece.min) this.#spare = spare - Math.max(next.length, 1)
      }
    }
    return text
  }

  #atom({ atom, written }: Piece): string | undefined {
    if (++this.#steps > MOST_STEPS) return undefined
    if (atom instanceof RegExp) return [...LIKELY, ...written].find(character => atom.test(character))
    for (const branch of atom) {
      const text = this.#sequence(branch)
      if (text !== undefined) return text
    }
    return undefined
  }

  /** The places in the text at which a match can end, if it starts at one of `starts`. */
  #ends(branches: Branches, text: string[], starts: number[]): number[] {
    const ofBranch = (pieces: Piece[]): number[] => pieces.reduce((at, piece) => this.#repeat(piece, text, at), starts)
    return [...new Set(branches.flatMap(ofBranch))]
  }

  #repeat({ atom, min, max }: Piece, text: string[], starts: number[]): number[] {
    const ends = new Set(min === 0 ? starts : [])
    for (let count = 1, at = starts; count <= max && at.length > 0; count++) {
      if ((this.#steps += at.length) > MOST_STEPS) return []
      at =
        atom instanceof RegExp ? at.flatMap(i => (atom.test(text[i] ?? '') ? i + 1 : [])) : this.#ends(atom, text, at)
      if (count < min) continue
      at = at.filter(end => !ends.has(end))
      for (const end of at) ends.add(end)
    }
    return [...ends]
  }

  /** How much work it has done. */
  get steps(): number {
    return this.#steps
  }
}
