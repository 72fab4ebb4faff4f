export const AXES = [
  'ancestor',
  'ancestor-or-self',
  'attribute',
  'child',
  'descendant',
  'descendant-or-self',
  'following',
  'following-sibling',
  'namespace',
  'parent',
  'preceding',
  'preceding-sibling',
  'self'
] as const
export type Axis = (typeof AXES)[number]

export type NodeTest =
  /** `null` matches any namespace, or any local name. */
  | { kind: 'name'; namespace: string | null; localName: string | null }
  | { kind: 'node' | 'text' | 'comment' }
  | { kind: 'processing-instruction'; target: string | null }

export interface Step {
  axis: Axis
  test: NodeTest
  predicates: Expression[]
}

export type Comparison = '=' | '!=' | '<' | '<=' | '>' | '>='
export type Arithmetic = '+' | '-' | '*' | 'div' | 'mod'
export type Operator = Comparison | Arithmetic | 'and' | 'or' | '|'

export interface Path {
  kind: 'path'
  from: 'root' | 'context' | Expression
  steps: Step[]
}
export interface Binary {
  kind: 'binary'
  operator: Operator
  left: Expression
  right: Expression
}
/** WCF's functions are named with the prefix `sm:`, whichever prefix the expression used. */
export interface Call {
  kind: 'call'
  name: string
  args: Expression[]
}

/** A parsed expression, with prefixes resolved to URIs. */
export type Expression =
  | { kind: 'literal'; value: string | number }
  | { kind: 'negate'; operand: Expression }
  | { kind: 'filter'; nodes: Expression; predicates: Expression[] }
  | Path
  | Binary
  | Call

export type ValueType = 'nodes' | 'string' | 'number' | 'boolean'

/** The expressions directly inside one. Predicates have a context of their own, so they can be left out. */
export function operandsOf(expression: Expression, withPredicates: boolean): Expression[] {
  switch (expression.kind) {
    case 'literal':
      return []
    case 'negate':
      return [expression.operand]
    case 'binary':
      return [expression.left, expression.right]
    case 'call':
      return expression.args
    case 'filter':
      return [expression.nodes, ...(withPredicates ? expression.predicates : [])]
    case 'path':
      return [
        ...(typeof expression.from === 'string' ? [] : [expression.from]),
        ...(withPredicates ? expression.steps.flatMap(step => step.predicates) : [])
      ]
  }
}

export function contains(
  expression: Expression,
  test: (part: Expression) => boolean,
  withPredicates: boolean
): boolean {
  return (
    test(expression) || operandsOf(expression, withPredicates).some(operand => contains(operand, test, withPredicates))
  )
}
