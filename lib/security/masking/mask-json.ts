// Masks JSON as text, as it may have been cut short. From the first thing that is not JSON, the rest is masked.
import { MASK, type Names } from './mask-markup.js'
import { inherits, secrecyOf, type Secrecy } from './secret-names.js'

const TOKEN = /\s*([{}[\],:]|"(?:[^"\\]|\\.)*"?|[-+.\w]+)/y
const LITERAL = /^(?:true|false|null|-?\d[\d.eE+-]*)$/
/** Members that say what the others of their object are, as in `{ "name": "password", "value": "..." }`. */
const NAMING = /(?:name|key|field|id|type)$/i
const MASKED = JSON.stringify(MASK)
const DEEPEST = 200

/** What is known of a value from the names above it. */
export interface Standing {
  isHidden: boolean
  isListed: boolean
  secrecy: Secrecy | undefined
}

export const OPEN: Standing = { isHidden: false, isListed: false, secrecy: undefined }

export function standingOf(names: Names, name: string, { isListed, secrecy }: Standing): Standing {
  if (isListed || names.isListed(name)) return { isHidden: true, isListed: true, secrecy }
  const isSecret = names.isSecret(name)
  const isPart = secrecy !== undefined && inherits(secrecy, name) && !names.isShown(name)
  const below = isPart || secrecy === 'parts' ? 'parts' : isSecret ? secrecyOf(name) : secrecy
  return { isHidden: isSecret || isPart, isListed: false, secrecy: below }
}

export class JsonMasker {
  readonly #output: string[] = []
  #position = 0

  /** `maskText` is for what a string holds, which may be XML, a URL or more JSON. */
  constructor(
    private readonly names: Names,
    private readonly maskText: (text: string) => string,
    private readonly text: string
  ) {}

  /** `name` is what the whole document stands for, such as an operation. */
  mask(name = ''): string {
    try {
      this.#value(this.#take(), standingOf(this.names, name, OPEN), 0)
    } catch {
      if (this.#output.length === 0 && this.text.trim() === '') return ''
      return this.#output.join('') + MASK
    }
    return this.#output.join('') + (this.text.slice(this.#position).trim() === '' ? '' : MASK)
  }

  #take(): string {
    TOKEN.lastIndex = this.#position
    const [, token] = TOKEN.exec(this.text)!
    this.#position = TOKEN.lastIndex
    return token
  }

  #value(token: string, standing: Standing, depth: number): void {
    if (depth > DEEPEST) throw new SyntaxError('It is nested too deeply')
    if (token === '{') return this.#object(standing, depth)
    if (token === '[') return this.#list('[', ']', first => this.#value(first, standing, depth + 1))
    if (token[0] !== '"' && !LITERAL.test(token)) throw new SyntaxError('It is no value')
    if (standing.isHidden || token[0] !== '"') return void this.#output.push(standing.isHidden ? MASKED : token)
    this.#output.push(JSON.stringify(this.maskText(JSON.parse(token) as string)))
  }

  #list(open: string, close: string, item: (first: string) => void): void {
    this.#output.push(open)
    for (let token = this.#take(); token !== close; token = this.#take()) {
      if (token === ',') this.#output.push(token)
      else item(token)
    }
    this.#output.push(close)
  }

  #object(outer: Standing, depth: number): void {
    /** Where the values start and end that a naming member, earlier or later, would hide. */
    const unnamed: Array<{ start: number; end?: number }> = []
    let namesSecret = false
    try {
      this.#list('{', '}', key => {
        if (key[0] !== '"' || this.#take() !== ':') throw new SyntaxError('It is no member')
        // JSON that stands for XML marks text and attributes so.
        const name = (JSON.parse(key) as string).replace(/^[$@#]/, '')
        const first = this.#take()
        const isNaming = NAMING.test(name) && first[0] === '"'
        const range: (typeof unnamed)[number] = { start: this.#output.push(`${key}:`) }
        if (isNaming) namesSecret ||= this.names.isSecret(first.slice(1, -1))
        else unnamed.push(range)
        this.#value(first, standingOf(this.names, name, outer), depth + 1)
        range.end = this.#output.length
      })
    } finally {
      if (namesSecret) for (const { start, end } of unnamed) this.#output.fill('', start, end)[start] = MASKED
    }
  }
}
