// Joins a WSDL's messages to its schemas: arguments in, results and fault details out.
import { isRecord } from '../../platform/options/check.js'
import type { Message } from '../../message/soap/message.js'
import { SOAP, type SoapVersion } from '../../message/soap/namespaces.js'
import type { Args } from '../../message/soap/types.js'
import { writeElements } from '../../message/soap/write.js'
import { partName, type BodyShape, type BoundOperation, type MessagePart } from '../wsdl/definitions.js'
import type { ContractDocument } from '../wsdl/documents.js'
import { lazy } from '../../platform/lazy.js'
import { NONE } from '../../message/xml/xml-index.js'
import { complexType, type ComplexType, type ElementDeclaration } from './model.js'
import { TypedReader } from './reader.js'
import { SchemaSet } from './schema-set.js'
import { TypedWriter } from './writer.js'

export interface Written {
  markup: string
  /** Keys that the schema has no place for. */
  dropped: string[]
}

export class Codec {
  readonly #schemas: SchemaSet
  readonly #partTypes = new Map<BodyShape, ComplexType>()

  constructor(documents: ContractDocument[]) {
    this.#schemas = new SchemaSet(documents)
  }

  readArgs(shape: BodyShape, message: Message): Args {
    const { body, payload } = message.envelope
    if (payload === NONE) return {}
    const reader = new TypedReader(this.#schemas, message)
    const single = this.#singlePart(shape)
    const type = single?.type() ?? this.#partsType(shape)
    const value = reader.read(
      single === undefined && shape.wrapper === undefined && body !== NONE ? body : payload,
      type
    )
    if (type.kind === 'any' && typeof value === 'string' && value.trim() === '') return {}
    return isRecord(value) ? value : value === null ? {} : { $value: value }
  }

  writeResult(shape: BodyShape, result: unknown, version: SoapVersion): Written {
    const writer = new TypedWriter(this.#schemas, shape.encoded ? version : undefined)
    const single = this.#singlePart(shape)
    const style = shape.encoded ? ` s:encodingStyle="${SOAP[version].encoding}"` : ''
    const value = result ?? (single?.type().kind === 'simple' ? '' : {})
    const declaration = single ?? (shape.wrapper && { name: shape.wrapper, type: () => this.#partsType(shape) })
    const markup =
      declaration === undefined
        ? writer.content(this.#partsType(shape), value, '', 'Body')
        : writer.element(declaration, value, '', style)
    return { markup, dropped: writer.dropped }
  }

  /**
   * A key is the name of a declared fault or of its element. The content alone will do if only one fault has those
   * members.
   */
  writeDetail({ faults }: BoundOperation, detail: Record<string, unknown>, namespace: string): Written {
    const writer = new TypedWriter(this.#schemas)
    const declared = faults.map(({ name, part }) => ({ name, declaration: this.#declaration(part) }))
    const named = (key: string): ElementDeclaration | undefined =>
      declared.find(({ name, declaration }) => key === name || key === declaration.name.localName)?.declaration
    const keys = Object.keys(detail)
    const holders = declared.filter(({ declaration }) => {
      const type = declaration.type()
      return (
        type.kind === 'complex' &&
        keys.length > 0 &&
        keys.every(key => named(key) === undefined && type.members.has(key))
      )
    })
    const markup =
      holders.length === 1
        ? writer.element(holders[0].declaration, detail, '')
        : keys
            .map(key =>
              named(key) === undefined
                ? writeElements({ [key]: detail[key] }, namespace)
                : writer.element(named(key)!, detail[key], '')
            )
            .join('')
    return { markup, dropped: writer.dropped }
  }

  /** In the document style, a message of one part is that part's element. */
  #singlePart(shape: BodyShape): ElementDeclaration | undefined {
    return shape.wrapper === undefined && shape.parts.length === 1
      ? this.#partsType(shape).members.values().next().value!.declaration
      : undefined
  }

  #declaration(part: MessagePart): ElementDeclaration {
    return part.element === undefined
      ? { name: partName(part), type: lazy(() => this.#schemas.type(part.type)) }
      : this.#schemas.element(part.element)
  }

  #partsType(shape: BodyShape): ComplexType {
    let type = this.#partTypes.get(shape)
    if (type === undefined) {
      this.#partTypes.set(
        shape,
        (type = complexType(
          shape.parts.map(part => ({ kind: 'element', max: 1, declaration: this.#declaration(part) }))
        ))
      )
    }
    return type
  }
}
