import { NC_NAME } from '../xml/qname.js'
import { AXES, type Axis, type Expression, type NodeTest, type Operator, type Step } from './ast.js'
import { callProblem, typeOf } from './signatures.js'
import { expandWcfCall, WCF_FUNCTIONS_NAMESPACE } from './wcf-functions.js'

const TOKEN = new RegExp(
  `[ \\t\\r\\n]*("[^"]*"|'[^']*'|\\d+(?:\\.\\d*)?|\\.\\d+|${NC_NAME}(?::(?:\\*|${NC_NAME}))?|\\.\\.|::|//|[!<>]=|[-+*=<>|/()[\\].@,$]|$)`,
  'uy'
)
const NAME_TEST = new RegExp(`^(?:\\*|${NC_NAME})`, 'u')
const NODE_TYPES = ['node', 'text', 'comment', 'processing-instruction']
const PRECEDENCE: string[][] = [['or'], ['and'], ['=', '!='], ['<', '<=', '>', '>='], ['+', '-'], ['*', 'div', 'mod']]
const MAX_NESTING = 100
const MAX_TOKENS = 4000

const anyNode = (axis: Axis): Step => ({ axis, test: { kind: 'node' }, predicates: [] })

/** A node-set compared with a boolean counts as one (section 3.4). */
function binary(operator: Operator, left: Expression, right: Expression): Expression {
  const convert = (side: Expression, other: Expression): Expression =>
    /[=<>]/.test(operator) && typeOf(side) === 'nodes' && typeOf(other) === 'boolean'
      ? { kind: 'call', name: 'boolean', args: [side] }
      : side
  return { kind: 'binary', operator, left: convert(left, right), right: convert(right, left) }
}

/** Parses XPath 1.0. Whatever could fail when the expression runs, such as an unbound prefix, fails here. */
export function parseXPath(source: string, namespaces: ReadonlyMap<string, string>): Expression {
  return new Parser(source, namespaces).whole()
}

class Parser {
  readonly #tokens: string[] = []
  #next = 0
  #nesting = 0

  constructor(
    private readonly source: string,
    private readonly namespaces: ReadonlyMap<string, string>
  ) {
    for (let position = 0; this.#tokens.at(-1) !== ''; position = TOKEN.lastIndex) {
      TOKEN.lastIndex = position
      const match = TOKEN.exec(source)
      if (match === null) throw this.#error(`unexpected text after character ${position}`)
      if (this.#tokens.push(match[1]) > MAX_TOKENS) throw this.#error('the expression is too long')
    }
  }

  whole(): Expression {
    const expression = this.#binary(0)
    this.#expect('')
    return expression
  }

  #binary(level: number): Expression {
    if (level === PRECEDENCE.length) return this.#unary()
    let left = this.#binary(level + 1)
    while (PRECEDENCE[level].includes(this.#peek())) {
      left = binary(this.#take() as Operator, left, this.#binary(level + 1))
    }
    return left
  }

  #unary(): Expression {
    if (++this.#nesting > MAX_NESTING) throw this.#error('the expression is nested too deeply')
    let result: Expression = this.#accept('-') ? { kind: 'negate', operand: this.#unary() } : this.#path()
    while (this.#accept('|')) {
      result = {
        kind: 'binary',
        operator: '|',
        left: this.#nodes(result, '"|"'),
        right: this.#nodes(this.#path(), '"|"')
      }
    }
    this.#nesting--
    return result
  }

  #path(): Expression {
    if (this.#peek() === '/' && !this.#startsStep(this.#peek(1))) {
      this.#take()
      return { kind: 'path', from: 'root', steps: [] }
    }
    if (this.#atSlash()) return { kind: 'path', from: 'root', steps: this.#steps([]) }
    const isCall = this.#peek(1) === '(' && !NODE_TYPES.includes(this.#peek())
    if (this.#startsStep(this.#peek()) && !isCall) {
      return { kind: 'path', from: 'context', steps: this.#steps([this.#step()]) }
    }

    let from = this.#primary()
    if (this.#peek() === '[') {
      from = { kind: 'filter', nodes: this.#nodes(from, 'a predicate'), predicates: this.#predicates() }
    }
    return this.#atSlash() ? { kind: 'path', from: this.#nodes(from, '"/"'), steps: this.#steps([]) } : from
  }

  #steps(steps: Step[]): Step[] {
    while (this.#atSlash()) {
      if (this.#take() === '//') steps.push(anyNode('descendant-or-self'))
      steps.push(this.#step())
    }
    return steps
  }

  #step(): Step {
    if (this.#accept('.')) return anyNode('self')
    if (this.#accept('..')) return anyNode('parent')
    let axis: Axis = 'child'
    if (this.#accept('@')) {
      axis = 'attribute'
    } else if (this.#peek(1) === '::') {
      axis = this.#take() as Axis
      if (!AXES.includes(axis)) throw this.#error(`unknown axis "${axis}"`)
      this.#take()
    }
    return { axis, test: this.#nodeTest(), predicates: this.#predicates() }
  }

  #nodeTest(): NodeTest {
    if (!NAME_TEST.test(this.#peek())) throw this.#unexpected('a name')
    const token = this.#take()
    if (NODE_TYPES.includes(token) && this.#accept('(')) {
      const target = token === 'processing-instruction' && /^["']/.test(this.#peek()) ? this.#take().slice(1, -1) : null
      this.#expect(')')
      return token === 'processing-instruction'
        ? { kind: token, target }
        : { kind: token as 'node' | 'text' | 'comment' }
    }
    if (token === '*') return { kind: 'name', namespace: null, localName: null }
    const [namespace, localName] = this.#resolve(token)
    return { kind: 'name', namespace, localName: localName === '*' ? null : localName }
  }

  #predicates(): Expression[] {
    const predicates: Expression[] = []
    while (this.#accept('[')) {
      predicates.push(this.#binary(0))
      this.#expect(']')
    }
    return predicates
  }

  #primary(): Expression {
    const token = this.#peek()
    if (token === '$') throw this.#error('variables are not supported')
    if (/^["']/.test(token)) return { kind: 'literal', value: this.#take().slice(1, -1) }
    if (/^\.?\d/.test(token)) return { kind: 'literal', value: Number(this.#take()) }
    if (NAME_TEST.test(token)) return this.#call()
    if (!this.#accept('(')) throw this.#unexpected('an expression')
    const inner = this.#binary(0)
    this.#expect(')')
    return inner
  }

  #call(): Expression {
    const written = this.#take()
    const [namespace, localName] = this.#resolve(written)
    if (namespace !== '' && namespace !== WCF_FUNCTIONS_NAMESPACE) throw this.#error(`unknown function ${written}()`)
    const name = namespace === '' ? localName : `sm:${localName}`
    const args: Expression[] = []
    this.#expect('(')
    if (this.#peek() !== ')') {
      do args.push(this.#binary(0))
      while (this.#accept(','))
    }
    this.#expect(')')
    const problem = callProblem(name, args)
    if (problem !== undefined) throw this.#error(problem)
    return expandWcfCall({ kind: 'call', name, args })
  }

  #resolve(token: string): [namespace: string, localName: string] {
    const [prefix, localName] = token.split(':')
    if (localName === undefined) return ['', token]
    const namespace = this.namespaces.get(prefix)
    if (namespace === undefined) throw this.#error(`the prefix "${prefix}" is not bound to a namespace`)
    return [namespace, localName]
  }

  #nodes(expression: Expression, user: string): Expression {
    if (typeOf(expression) !== 'nodes') throw this.#error(`${user} needs a node-set`)
    return expression
  }

  #startsStep(token: string): boolean {
    return token === '.' || token === '..' || token === '@' || NAME_TEST.test(token)
  }

  #atSlash(): boolean {
    return this.#peek() === '/' || this.#peek() === '//'
  }

  #peek(ahead = 0): string {
    return this.#tokens[this.#next + ahead] ?? ''
  }

  #take(): string {
    return this.#tokens[this.#next++]
  }

  #accept(token: string): boolean {
    if (this.#peek() !== token) return false
    this.#next++
    return true
  }

  #expect(token: string): void {
    if (!this.#accept(token)) throw this.#unexpected(token === '' ? 'the end' : `"${token}"`)
  }

  #unexpected(expected: string): Error {
    return this.#error(`expected ${expected}, got ${this.#peek() === '' ? 'the end' : `"${this.#peek()}"`}`)
  }

  #error(problem: string): Error {
    return new TypeError(`Invalid XPath ${JSON.stringify(this.source)}: ${problem}`)
  }
}
