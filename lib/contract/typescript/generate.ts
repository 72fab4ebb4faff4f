// Writes the TypeScript types of a contract, as one file that imports nothing.
import type { Codec } from '../schema/codec.js'
import { append } from '../schema/globals.js'
import { operationShapes } from '../shapes/operation-shapes.js'
import type { OperationShape } from '../shapes/shape.js'
import type { BoundOperation } from '../wsdl/definitions.js'
import { Names } from './names.js'
import { either, Printer } from './printer.js'
import { block, comment, propertyName } from './syntax.js'

const VALUES = ['args', 'result', 'requestHeaders', 'replyHeaders', 'faults'] as const

const HEADING = '// Generated from a WSDL by `fastify-soap-kit types`. Run that again instead of editing this file.'
const EMPTY = `${comment('An object without members.')}export interface Empty {\n  $type?: undefined\n}`
const ORDER =
  comment("An element's children in their order, by key or as `{namespace}local`.") +
  'export type ChildOrder = Array<string | { text: string } | { name: string; value: Record<string, unknown> }>'

export function generateTypes(codec: Codec, bound: BoundOperation[]): string {
  const operations = operationShapes(codec, bound)
  const names = new Names(operations.flatMap(operation => VALUES.flatMap(value => operation[value] ?? [])))
  const [read, input] = [new Printer(names, false), new Printer(names, true)]

  const overloads = new Map<string, OperationShape[]>()
  for (const operation of operations) append(overloads, operation.name, operation)
  const entries = [...overloads].map(([name, all]) => {
    const values = (printer: Printer): string[] =>
      VALUES.map(
        value =>
          `${value}: ${either(all.flatMap(({ [value]: shape }) => (shape ? printer.reference(shape) : 'undefined')))}`
      )
    return `${comment(all[0].documentation)}${propertyName(name)}: ${block([...values(read), `input: ${block(values(input))}`])}`
  })
  const contract =
    comment("Each operation's values as they are read and, under `input`, as they may be given.") +
    `export interface Contract ${block(entries)}`

  // By name, so that a change to the contract changes little of the file.
  const definitions = names.shapes
    .flatMap(shape => {
      const name = names.of(shape, false)
      if (name === undefined) return []
      const texts = [read.definition(shape, shape.documentation)]
      if (names.of(shape, true) !== name) texts.push(input.definition(shape, `What may be given for ${name}.`))
      return { name, text: texts.join('\n\n') }
    })
    .sort((a, b) => (a.name < b.name ? -1 : 1))
    .map(({ text }) => text)

  const hasBinary = names.shapes.some(shape => shape.kind === 'scalar' && shape.value === 'binary')
  const hasOrder = names.shapes.some(shape => shape.kind === 'object' && shape.hasOrder)
  const heading = hasBinary ? `${HEADING}\n/// <reference types="node" />` : HEADING
  return `${[heading, contract, ...definitions, EMPTY, ...(hasOrder ? [ORDER] : [])].join('\n\n')}\n`
}
