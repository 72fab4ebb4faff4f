// Writes shapes as TypeScript types, either as they are read or as they may be given.
import type { Field, ObjectShape, ScalarShape, Shape } from '../shapes/shape.js'
import { takesDate, type Names } from './names.js'
import { alternatives, block, comment, literal, propertyName } from './syntax.js'

export const either = (options: string[]): string => [...new Set(options)].join(' | ')

function arrayOf(options: string[]): string {
  const item = either(options)
  return /^[\p{L}\p{N}_[\]]+$/u.test(item) ? `${item}[]` : `Array<${item}>`
}

export class Printer {
  constructor(
    private readonly names: Names,
    private readonly isInput: boolean
  ) {}

  /** The alternatives that a shape is, by its name if it has one. */
  reference(shape: Shape): string[] {
    const name = this.names.of(shape, this.isInput)
    return name === undefined ? this.#spelledOut(shape) : [name]
  }

  definition(shape: Shape, documentation: string | undefined): string {
    const name = this.names.of(shape, this.isInput)!
    return (
      comment(documentation) +
      (shape.kind === 'object'
        ? `export interface ${name} ${block(this.#members(shape))}`
        : `export type ${name} =${alternatives([...new Set(this.#spelledOut(shape))])}`)
    )
  }

  #spelledOut(shape: Shape): string[] {
    switch (shape.kind) {
      case 'unknown':
        return ['unknown']
      case 'scalar':
        return this.#scalar(shape)
      case 'union':
        return shape.options.flatMap(option => this.reference(option))
      case 'list':
        return [arrayOf([...this.reference(shape.item()), ...(shape.hasNil ? ['null'] : [])])]
      case 'object':
        return [shape.fields().length === 0 && shape.others === 'none' ? 'Empty' : block(this.#members(shape))]
    }
  }

  #scalar({ value, builtin, values, members }: ScalarShape): string[] {
    if (values?.every(each => typeof each !== 'number' || Number.isFinite(each)) === true) {
      const numbers = this.isInput && value === 'bigint' ? values.map(Number).filter(Number.isSafeInteger) : []
      return [...values, ...numbers].map(literal)
    }
    if (value === 'binary') return [this.isInput ? 'Uint8Array' : 'Buffer']
    if (!this.isInput) return [value]
    if (value === 'bigint' || builtin === 'decimal') return [value, 'number']
    return takesDate(builtin) ? [value, 'Date'] : [value, ...members.flatMap(member => this.reference(member))]
  }

  #valueOf({ shape, isNillable, repeats }: Field, withShorthand: boolean): string[] {
    const short =
      withShorthand && shape.kind === 'object' ? shape.fields().find(({ key }) => key === shape.shorthand) : undefined
    const options = [...this.reference(shape), ...(short ? this.#valueOf(short, false) : [])]
    if (isNillable && shape.kind !== 'unknown') options.push('null')
    return repeats === undefined ? options : [arrayOf(options)]
  }

  #field(field: Field): string {
    const { key, shape, documentation } = field
    const isText = shape.kind === 'scalar' && shape.value === 'string' && shape.values === undefined
    const format = isText && shape.builtin !== 'string' ? `xs:${shape.builtin}` : undefined
    const mark = (this.isInput ? field.isRequired : field.isAlwaysRead) ? '' : '?'
    const about = comment(documentation ?? (shape.name === undefined ? shape.documentation : undefined), format)
    return `${about}${propertyName(key)}${mark}: ${either(this.#valueOf(field, this.isInput))}`
  }

  #members(shape: ObjectShape): string[] {
    const lines = shape.fields().map(field => this.#field(field))
    if (shape.typeName !== undefined) lines.unshift(`$type?: ${literal(shape.typeName)}`)
    if (shape.isMixed) lines.push('$value?: string', '$namespaces?: Record<string, string>')
    if (shape.hasOrder) lines.push('$order?: ChildOrder')
    if (shape.others !== 'none') {
      lines.push(
        `[name: ${this.isInput && shape.others === 'qualified' ? '`{${string}}${string}`' : 'string'}]: unknown`
      )
    }
    // A type without any member would take every value.
    return lines.length === 0 ? ['$type?: undefined'] : lines
  }
}
