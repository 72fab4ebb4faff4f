import type { Codec } from '../schema/codec.js'
import { append } from '../schema/globals.js'
import type { ElementDeclaration } from '../schema/model.js'
import type { Entry } from '../schema/parts.js'
import type { BodyShape, BoundOperation } from '../wsdl/definitions.js'
import { fieldOf, objectOf, unionOf, type ObjectShape, type OperationShape, type Shape } from './shape.js'
import { TypeShapes } from './type-shapes.js'

/** Arguments and results are objects, even where the body element has only text. */
function asObject(shape: Shape): Shape {
  if (shape.kind === 'object') return shape
  if (shape.kind === 'unknown') return objectOf(() => [], { others: 'any' })
  if (shape.kind !== 'union') return objectOf(() => [fieldOf('$value', shape, true)])
  return shape.options.every(({ kind }) => kind === 'object') ? shape : unionOf(shape.options.map(asObject))
}

/** Bindings that differ only in SOAP version, action, encoding or headers have the same arguments and results. */
function distinct(bindings: BoundOperation[]): BoundOperation[] {
  const bodyOf = (shape: BodyShape | undefined): unknown => shape && [shape.wrapper === undefined, shape.parts]
  return [...new Map(bindings.map(each => [JSON.stringify([bodyOf(each.input), bodyOf(each.output)]), each])).values()]
}

/** The values of each operation. Overloads are several entries with one name. */
export function operationShapes({ schemas, parts }: Codec, operations: BoundOperation[]): OperationShape[] {
  const shapes = new TypeShapes(schemas)

  function body(shape: BodyShape, place: string): Shape {
    const { root, parts: members } = parts.body(shape)
    return asObject(shapes.of(root?.type() ?? members, root?.name.localName ?? place))
  }

  /** Every entry is optional, so those of several bindings make one object. */
  function entries(list: Entry[]): ObjectShape {
    const byKey = new Map<string, ElementDeclaration[]>()
    for (const { key, declaration } of list) append(byKey, key, declaration)
    const fields = [...byKey].map(([key, declarations]) =>
      fieldOf(key, unionOf(declarations.map(declaration => shapes.ofElement(declaration, ''))), false, {
        documentation: declarations[0].documentation?.(),
        isNillable: declarations.some(({ isNillable }) => isNillable)
      })
    )
    return objectOf(() => fields)
  }

  const byName = new Map<string, BoundOperation[]>()
  for (const operation of operations) append(byName, operation.name, operation)
  return [...byName].flatMap(([name, bindings]) =>
    distinct(bindings).map(({ documentation, input, output }) => ({
      name,
      documentation,
      args: body(input, `${name}Args`),
      result: output && body(output, `${name}Result`),
      requestHeaders: entries(bindings.flatMap(each => parts.headers(each.input))),
      replyHeaders: entries(bindings.flatMap(each => (each.output ? parts.headers(each.output) : []))),
      faults: entries(bindings.flatMap(each => parts.faults(each)))
    }))
  )
}
