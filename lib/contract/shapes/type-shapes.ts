// Describes the values that the reader makes of each type.
import { XSD } from '../../message/soap/namespaces.js'
import { formatName } from '../../message/xml/qname.js'
import { lazy } from '../../platform/lazy.js'
import { wrapsList } from '../schema/complex-type.js'
import type { ComplexType, ElementDeclaration, Member, SimpleType, Type } from '../schema/model.js'
import type { SchemaSet } from '../schema/schema-set.js'
import { hasSyntax, parseSimple } from '../schema/simple-values.js'
import {
  fieldOf,
  objectOf,
  unionOf,
  UNKNOWN,
  type Field,
  type ObjectShape,
  type ScalarShape,
  type Shape
} from './shape.js'

export const capitalized = (name: string): string => name.charAt(0).toUpperCase() + name.slice(1)

function valueOf({ builtin }: SimpleType): ScalarShape['value'] {
  if (/^(?:byte|short|int|unsigned(?:Byte|Short|Int)|float|double)$/.test(builtin)) return 'number'
  if (/^(?:long|unsignedLong|integer|\w+Integer)$/.test(builtin)) return 'bigint'
  return builtin === 'boolean' ? 'boolean' : /^(?:base64|hex)Binary$/.test(builtin) ? 'binary' : 'string'
}

/** `isText` asks for them as a union reads them. */
function valuesOf(type: SimpleType, isText = false): ScalarShape['values'] {
  const listed = type.facets?.enumeration
  if (type.item !== undefined) return undefined
  if (type.union !== undefined && listed === undefined) {
    const each = type.union.map(member => valuesOf(member, true))
    return each.includes(undefined) ? undefined : [...new Set(each.flatMap(values => values!))]
  }
  // A decimal or a date is read as its text, which can be written in several ways.
  const value = valueOf(type)
  if (hasSyntax(type) && (isText || value === 'string' || value === 'binary')) return undefined
  const values = listed
    ?.map(text => parseSimple(type, text) as string | undefined)
    .filter(parsed => parsed !== undefined)
  return values?.length ? [...new Set(values)] : undefined
}

function described(
  type: SimpleType | ComplexType,
  place: string | undefined
): Pick<Shape, 'name' | 'isNamed' | 'documentation'> {
  const own = type.name?.namespace === XSD ? undefined : type.name?.localName
  return { name: own ?? place, isNamed: own !== undefined, documentation: type.documentation?.() }
}

export class TypeShapes {
  readonly #exact = new Map<Type, Shape>()
  readonly #withSubtypes = new Map<Type, Shape>()

  constructor(private readonly schemas: SchemaSet) {}

  /** `place` names a type that has no name. */
  of(type: Type, place: string): Shape {
    const subtypes = type.kind === 'complex' && type.item === undefined ? this.schemas.subtypesOf(type) : undefined
    if (subtypes === undefined) return this.#exactly(type, place)
    let shape = this.#withSubtypes.get(type)
    if (shape === undefined) {
      const all = [type as ComplexType, ...subtypes]
      const concrete = all.filter(({ isAbstract }) => !isAbstract)
      const options = (concrete.length === 0 ? all : concrete).map(each => this.#exactly(each, place))
      shape = unionOf(options, { name: `Any${capitalized(all[0].name?.localName ?? place)}` })
      this.#withSubtypes.set(type, shape)
    }
    return shape
  }

  ofElement({ name, type, isGlobal }: ElementDeclaration, parent: string): Shape {
    return this.of(type(), isGlobal ? name.localName : parent + capitalized(name.localName))
  }

  #exactly(type: Type, place: string): Shape {
    let shape = this.#exact.get(type)
    if (shape === undefined) {
      shape = type.kind === 'any' ? UNKNOWN : type.kind === 'simple' ? this.#simple(type) : this.#complex(type, place)
      this.#exact.set(type, shape)
    }
    return shape
  }

  #simple(type: SimpleType): Shape {
    const { builtin, item, facets = {} } = type
    const about = described(type, undefined)
    if (item !== undefined) {
      return { kind: 'list', ...about, item: () => this.#exactly(item, ''), hasNil: false, facets }
    }
    const members = type.union?.map(member => this.#exactly(member, '')) ?? []
    const values = valuesOf(type)
    return {
      kind: 'scalar',
      ...about,
      name: values && about.name,
      value: valueOf(type),
      builtin,
      facets,
      values,
      members
    }
  }

  #complex(type: ComplexType, place: string): Shape {
    const about = described(type, place)
    const name = about.name!
    const { item, text, wildcards } = type
    if (item !== undefined) {
      const { isNamed } = about
      return {
        kind: 'list',
        ...about,
        name: isNamed ? name : undefined,
        item: lazy(() => this.ofElement(item, name)),
        hasNil: item.isNillable,
        facets: {}
      }
    }
    const bare = text !== undefined && type.attributes.size === 0 ? this.#exactly(text, name) : undefined
    if (bare !== undefined && !type.hasOpenAttributes) return bare

    const needsAttributes = type.expectedAttributes.some(([, { isRequired }]) => isRequired)
    const isRelated = type.base !== undefined || this.schemas.subtypesOf(type) !== undefined
    const allowsBareKeys = wildcards.some(({ excludes, namespaces }) => !excludes || namespaces.length === 0)
    const object = objectOf(
      lazy(() => this.#fields(type, name)),
      {
        ...about,
        type,
        typeName: isRelated && type.name !== undefined ? formatName(type.name) : undefined,
        others: wildcards.length === 0 ? 'none' : allowsBareKeys ? 'any' : 'qualified',
        hasOrder: type.hasFreeOrder || type.mixed || wildcards.length > 0,
        isMixed: type.mixed && text === undefined,
        shorthand:
          needsAttributes || bare ? undefined : text ? '$value' : wrapsList(type) ? type.alwaysArrays[0] : undefined
      }
    )
    return bare === undefined ? object : unionOf([bare, object])
  }

  #fields(type: ComplexType, name: string): Field[] {
    const fields = [...type.members.values()]
      .filter(({ declaration, namesakes }) => namesakes !== undefined || !declaration.isAbstract)
      .map(member => this.#member(type, member, name))
    if (type.text !== undefined) fields.push(fieldOf('$value', this.#exactly(type.text, name), true))
    if (type.attributes.size === 0 && !type.hasOpenAttributes) return fields
    const attributes = this.#attributes(type)
    const isRequired = attributes.fields().some(field => field.isRequired)
    const isAlwaysRead = attributes.fields().some(field => field.isAlwaysRead)
    return [fieldOf('$attributes', attributes, isRequired, { isAlwaysRead }), ...fields]
  }

  #member(type: ComplexType, { key, declaration, namesakes, min, max, isArray }: Member, parent: string): Field {
    const declarations = namesakes ?? [declaration]
    return fieldOf(key, unionOf(declarations.map(each => this.ofElement(each, parent))), min > 0, {
      documentation: declaration.documentation?.(),
      isAlwaysRead: min > 0 || type.alwaysArrays.includes(key),
      isNillable: declarations.some(({ isNillable }) => isNillable),
      repeats: isArray ? { min, max } : undefined
    })
  }

  #attributes(type: ComplexType): ObjectShape {
    const fields = [...type.attributes].map(([key, { type: own, isRequired, preset, documentation }]) =>
      fieldOf(key, this.#exactly(own, ''), isRequired, {
        documentation: documentation?.(),
        isAlwaysRead:
          isRequired || (preset !== undefined && parseSimple(own, preset.text, preset.resolve) !== undefined)
      })
    )
    return objectOf(() => fields, { others: type.hasOpenAttributes ? 'any' : 'none' })
  }
}
