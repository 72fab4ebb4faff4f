// What decides the value of an expression.
import { contains, operandsOf, type Axis, type Expression, type Path, type Step } from './ast.js'
import { typeOf } from './signatures.js'

export const isUpward = (axis: Axis): boolean => axis === 'parent' || axis.startsWith('ancestor')

const readsPosition = (part: Expression): boolean =>
  part.kind === 'call' && (part.name === 'position' || part.name === 'last')

export const isPositional = (predicate: Expression): boolean =>
  typeOf(predicate) === 'number' || contains(predicate, readsPosition, false)

export const readsFacts = (part: Expression): boolean =>
  part.kind === 'call' && part.args.length === 0 && part.name.startsWith('sm:')

const callReadsContext = (name: string, args: Expression[]): boolean =>
  name === 'lang' || (args.length === 0 && !/^(?:true$|false$|sm:)/.test(name))

/** Cuts a path such as `../../Total` into the steps that climb from the context node, if any do, and the rest. */
export function splitClimb({ from, steps }: Path): [climb: Step[], rest: Step[]] {
  const descent = steps.findIndex(({ axis }) => axis !== 'self' && !isUpward(axis))
  const climb = descent < 0 ? steps : steps.slice(0, descent)
  return from === 'context' && climb.some(({ axis }) => isUpward(axis))
    ? [climb, steps.slice(climb.length)]
    : [[], steps]
}

/**
 * The climbs through which alone an expression sees its context: wherever they end at the same nodes, it has the same
 * value. There are none if it ignores the context, and `undefined` means that it reads the context itself.
 */
export function climbsOf(expression: Expression): Step[][] | undefined {
  if (expression.kind === 'call' && callReadsContext(expression.name, expression.args)) return undefined
  if (expression.kind === 'path' && expression.from === 'context') {
    const [climb] = splitClimb(expression)
    return climb.length === 0 ? undefined : [climb]
  }
  const climbs = new Map<string, Step[]>()
  for (const operand of operandsOf(expression, false)) {
    const inner = climbsOf(operand)
    if (inner === undefined) return undefined
    for (const climb of inner) climbs.set(JSON.stringify(climb), climb)
  }
  return [...climbs.values()]
}

/**
 * Turns a test of `ancestor::x/rest` into `ancestor::x[test of rest]`, so that it is made once for each ancestor, in
 * whatever company that is reached. Returns `undefined` for any other kind of expression.
 */
export function testEachAncestor(nodes: Expression, test: (rest: Path) => Expression): Path | undefined {
  if (nodes.kind !== 'path') return undefined
  const [climb, rest] = splitClimb(nodes)
  if (rest.length === 0 || !climb.some(({ axis }) => axis.startsWith('ancestor'))) return undefined
  const last = climb.at(-1)!
  const predicates = [...last.predicates, test({ ...nodes, steps: rest })]
  return { ...nodes, steps: [...climb.slice(0, -1), { ...last, predicates }] }
}
