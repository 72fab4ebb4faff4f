// Says what an XPath found in a message, or what was there instead.
import { excerpt } from '../../../message/faults/refusals.js'
import { SOAP } from '../../../message/soap/namespaces.js'
import { formatName } from '../../../message/xml/qname.js'
import { DOCUMENT, ROOT } from '../../../message/xml/layout.js'
import { operandsOf, type Binary, type Expression, type Path, type Step } from '../../../message/xpath/ast.js'
import type { Run } from '../../../message/xpath/closures.js'
import { isPositional } from '../../../message/xpath/dependence.js'
import { asBoolean, asNodes, asString, evaluate } from '../../../message/xpath/evaluator.js'
import type { Node } from '../../../message/xpath/node.js'
import { typeOf } from '../../../message/xpath/signatures.js'
import type { Tree } from '../../../message/xpath/tree.js'
import { inNamespace, quoted, someOf } from './wording.js'

const ANY_NAME = { kind: 'name', namespace: null, localName: null } as const
const isComparison = ({ operator }: Binary): boolean => /[=<>]/.test(operator)
const stepTo = (axis: Step['axis']): Step => ({ axis, test: ANY_NAME, predicates: [] })

function nameOfStep({ axis, test }: Step): string {
  if (test.kind !== 'name') return test.kind === 'node' ? 'the node' : `${test.kind}()`
  return (axis === 'attribute' ? '@' : '') + (test.localName ?? '*')
}

/** A short name for a part of an expression. It quotes no literal, which may be a secret. */
function labelOf(part: Expression): string {
  if (part.kind === 'call') {
    const named = part.args.filter(argument => argument.kind !== 'literal')
    return `${part.name}(${named.map(labelOf).join(', ')})`
  }
  if (part.kind === 'filter') return labelOf(part.nodes)
  const step =
    part.kind === 'path' ? (part.steps.findLast(({ test }) => test.kind === 'name') ?? part.steps.at(-1)) : undefined
  return step === undefined ? 'the value' : nameOfStep(step)
}

export class XPathReasons {
  /** Without `showsValues`, the reasons hold names, but no text of the message or of the expression. */
  constructor(
    private readonly tree: Tree,
    private readonly showsValues: boolean
  ) {}

  /** Why a condition is true or false at a node. */
  why(condition: Expression, at: Node = DOCUMENT): string {
    if (typeOf(condition) === 'nodes') {
      const nodes = this.#nodes(condition, at)
      return nodes.length === 0 ? this.#whyEmpty(condition, at) : `there is ${this.#names(nodes)}`
    }
    if (condition.kind === 'call' && /^(?:not|boolean)$/.test(condition.name)) return this.why(condition.args[0], at)
    const holds = this.#run(asBoolean(condition), at)
    if (condition.kind === 'binary' && /^(?:and|or)$/.test(condition.operator)) {
      const sides = [condition.left, condition.right].filter(side => this.#run(asBoolean(side), at) === holds)
      const isDecidedByOne = holds === (condition.operator === 'or')
      return [...new Set((isDecidedByOne ? sides.slice(0, 1) : sides).map(side => this.why(side, at)))].join(', and ')
    }
    const empty = this.#emptyPart(condition, at)
    if (empty !== undefined) return this.#whyEmpty(empty, at)
    if (condition.kind === 'binary' && isComparison(condition)) return this.#whyCompared(condition, holds, at)
    const seen = this.showsValues ? operandsOf(condition, false).filter(part => part.kind !== 'literal') : []
    return [...seen.map(part => this.#saw(part, at)), `${labelOf(condition)} is ${holds}`].join(', so ')
  }

  #run<T>(run: Run<T>, at: Node): T {
    return evaluate(tree => run(tree, at, 1, 1), this.tree)
  }

  #nodes(expression: Expression, at: Node): Node[] {
    return this.#run(asNodes(expression), at)
  }

  #names(nodes: Node[]): string {
    const { tree } = this
    const nameOf = (node: Node): string =>
      formatName({ namespace: tree.namespace(node), localName: tree.localName(node) })
    return someOf([...new Set(nodes.slice(0, 1000).map(nameOf))])
  }

  /** The first node-set inside a value that has no nodes. */
  #emptyPart(part: Expression, at: Node): Expression | undefined {
    if (typeOf(part) === 'nodes') return this.#nodes(part, at).length === 0 ? part : undefined
    for (const operand of operandsOf(part, false)) {
      const empty = this.#emptyPart(operand, at)
      if (empty !== undefined) return empty
    }
    return undefined
  }

  #value(part: Expression, at: Node): string {
    if (typeOf(part) === 'nodes') {
      const nodes = this.#nodes(part, at)
      return someOf(
        nodes.slice(0, 5).map(node => quoted(this.tree.stringValue(node))),
        nodes.length
      )
    }
    const text = this.#run(asString(part), at)
    return typeOf(part) === 'string' ? quoted(text) : text
  }

  #saw(part: Expression, at: Node): string {
    return `${labelOf(part)} is ${this.#value(part, at)}`
  }

  #whyCompared({ left, operator, right }: Binary, holds: boolean, at: Node): string {
    const sides = [left, right].filter(side => side.kind !== 'literal')
    if (!this.showsValues || sides.length === 0) {
      return `the comparison of ${sides.map(labelOf).join(' and ') || 'two constants'} is ${holds}`
    }
    const [a, b] = [left, right].map(side => (side.kind === 'literal' ? this.#value(side, at) : labelOf(side)))
    return `${sides.map(side => this.#saw(side, at)).join(' and ')}, so ${a} ${operator} ${b} is ${holds}`
  }

  #whyEmpty(part: Expression, at: Node): string {
    if (part.kind === 'binary') {
      return [...new Set([part.left, part.right].map(side => this.#whyEmpty(side, at)))].join(', and ')
    }
    if (part.kind === 'filter') {
      return this.#nodes(part.nodes, at).length === 0
        ? this.#whyEmpty(part.nodes, at)
        : this.#whyFiltered(part.predicates, predicates => ({ ...part, predicates }), at)
    }
    if (part.kind !== 'path') return `${labelOf(part)} finds nothing`
    if (typeof part.from !== 'string' && this.#nodes(part.from, at).length === 0) return this.#whyEmpty(part.from, at)

    const upTo = (end: number, ...more: Step[]): Path => ({ ...part, steps: [...part.steps.slice(0, end), ...more] })
    // The step that "//" stands for always finds something, and finds it slowly.
    const i = part.steps.findIndex(
      ({ axis, test, predicates }, i) =>
        (axis !== 'descendant-or-self' || test.kind !== 'node' || predicates.length > 0) &&
        this.#nodes(upTo(i + 1), at).length === 0
    )
    const step = part.steps[i]
    const narrowedBy = (predicates: Expression[]): Path => upTo(i, { ...step, predicates })
    return this.#nodes(narrowedBy([]), at).length > 0
      ? this.#whyFiltered(step.predicates, narrowedBy, at)
      : this.#whyMissing(step, this.#nodes(upTo(i, stepTo(step.axis)), at))
  }

  /** Finds the predicate that left no node. */
  #whyFiltered(predicates: Expression[], narrowedBy: (predicates: Expression[]) => Expression, at: Node): string {
    const i = predicates.findIndex((_, i) => this.#nodes(narrowedBy(predicates.slice(0, i + 1)), at).length === 0)
    const candidates = this.#nodes(narrowedBy(predicates.slice(0, i)), at)
    const found = `there ${candidates.length === 1 ? 'is' : `are ${candidates.length} of`} ${this.#names(candidates)}`
    if (isPositional(predicates[i])) return `${found}, but none at that position`
    return `${found}, but ${candidates.length === 1 ? 'there' : 'at the first'}: ${this.why(predicates[i], candidates[0])}`
  }

  /** `present` are the nodes on the step's axis, whatever their names. */
  #whyMissing(step: Step, present: Node[]): string {
    const { tree } = this
    const { test, axis } = step
    if (test.kind !== 'name') return `no ${test.kind === 'node' ? axis : nameOfStep(step)} there`
    const missing = `no ${nameOfStep(step)}${test.namespace === null ? '' : ` ${inNamespace(test.namespace)}`}`
    const wanted = test.localName?.toLowerCase()
    const isNamesake = (node: Node): boolean => tree.localName(node).toLowerCase() === wanted
    const namesakes = present.filter(isNamesake)
    if (namesakes.length > 0) return `${missing}; there is ${this.#names(namesakes)}`

    const steps = [stepTo('descendant'), ...(axis === 'attribute' ? [stepTo(axis)] : [])]
    const elsewhere = this.#nodes({ kind: 'path', from: 'root', steps }, DOCUMENT).find(isNamesake)
    if (elsewhere !== undefined && elsewhere !== ROOT) {
      const parent = excerpt(tree.localName(tree.parent(elsewhere)!))
      return `${missing} at that step; there is ${this.#names([elsewhere])} inside ${parent}`
    }
    const content = present.filter(
      node => !Object.values(SOAP).some(({ envelope }) => envelope === tree.namespace(node))
    )
    const others = content.length > 0 ? content : present
    return `${missing}; there is ${others.length === 0 ? 'nothing at that step' : this.#names(others)}`
  }
}
