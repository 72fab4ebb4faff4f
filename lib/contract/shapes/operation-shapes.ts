import type { Codec } from '../schema/codec.js'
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

/** Bindings that differ only in SOAP version, action or encoding have the same values. */
function distinct(operations: BoundOperation[]): BoundOperation[] {
  const valuesOf = (shape: BodyShape | undefined): unknown =>
    shape && [shape.wrapper === undefined, shape.parts, shape.headers.map(({ part }) => part)]
  const keyed = operations.map(
    operation =>
      [
        JSON.stringify([operation.name, valuesOf(operation.input), valuesOf(operation.output), operation.faults]),
        operation
      ] as const
  )
  return [...new Map(keyed).values()]
}

/** The values of each operation. Overloads are several entries with one name. */
export function operationShapes({ schemas, parts }: Codec, operations: BoundOperation[]): OperationShape[] {
  const shapes = new TypeShapes(schemas)

  function body(shape: BodyShape, place: string): Shape {
    const { root, parts: members } = parts.body(shape)
    return asObject(shapes.of(root?.type() ?? members, root?.name.localName ?? place))
  }

  function entries(list: Entry[]): ObjectShape {
    const fields = list.map(({ key, declaration }) =>
      fieldOf(key, shapes.ofElement(declaration, ''), false, {
        documentation: declaration.documentation?.(),
        isNillable: declaration.isNillable
      })
    )
    const byKey = [...new Map(fields.map(field => [field.key, field])).values()]
    return objectOf(() => byKey)
  }

  return distinct(operations).map(operation => {
    const { name, documentation, input, output } = operation
    return {
      name,
      documentation,
      args: body(input, `${name}Args`),
      result: output && body(output, `${name}Result`),
      requestHeaders: entries(parts.headers(input)),
      replyHeaders: entries(output === undefined ? [] : parts.headers(output)),
      faults: entries(parts.faults(operation))
    }
  })
}
