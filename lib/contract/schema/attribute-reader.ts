import { dataAttributes, keepAttributeNames, setMember } from '../../message/soap/args.js'
import type { Recorder } from '../../message/soap/recorder.js'
import type { Args } from '../../message/soap/types.js'
import type { XmlIndex } from '../../message/xml/xml-index.js'
import { ABSENT } from './lenient.js'
import type { ComplexType, SimpleType } from './model.js'
import { parseSimple } from './simple-values.js'

/** Makes an element's `$attributes`, with the defaults of those that it lacks. */
export class AttributeReader {
  constructor(
    private readonly index: XmlIndex,
    private readonly recorder: Recorder,
    private readonly parse: (element: number, type: SimpleType, text: string) => unknown,
    private readonly invalid: (problem: string) => Error
  ) {}

  read(element: number, type: ComplexType, isTarget: boolean): Args | undefined {
    const index = this.index
    const attributes: Args = {}
    const foreign: number[] = []
    for (const row of dataAttributes(index, element, isTarget)) {
      const key = this.#key(row, type, attributes)
      const declared = type.attributes.get(key)?.type
      const text = index.attributeValue(row)
      const value = declared === undefined ? text : this.parse(element, declared, text)
      if (value === undefined) {
        throw this.invalid(`has an attribute ${key} that is not a valid xs:${(declared!.item ?? declared!).builtin}`)
      }
      if (value !== ABSENT) setMember(attributes, key, value)
      if (declared === undefined && index.attributeNamespace(row) !== '') foreign.push(row)
    }
    for (const [key, { type: declared, preset }] of type.expectedAttributes) {
      const value =
        preset && !Object.hasOwn(attributes, key) ? parseSimple(declared, preset.text, preset.resolve) : undefined
      if (value !== undefined) setMember(attributes, key, value)
    }
    if (foreign.length > 0) keepAttributeNames(index, this.recorder, attributes, foreign)
    return Object.keys(attributes).length === 0 ? undefined : attributes
  }

  /** Its local name, unless another attribute has that. */
  #key(row: number, type: ComplexType, earlier: Args): string {
    const { localName } = this.index.attributeName(row)
    const namespace = this.index.attributeNamespace(row)
    const declared = type.attributes.get(localName)
    const isTaken = Object.hasOwn(earlier, localName)
    if (!isTaken && (declared === undefined || declared.name.namespace === namespace)) return localName
    const qualified = this.recorder.nameOf({ namespace, localName })
    return isTaken || type.attributes.has(qualified) || (type.hasOpenAttributes && namespace !== '')
      ? qualified
      : localName
  }
}
