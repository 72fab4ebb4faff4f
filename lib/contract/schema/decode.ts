// Reads the Body, the header parts and the fault detail of a message.
import { isRecord } from '../../platform/options/check.js'
import { KIT_NAMESPACE } from '../../message/faults/fault-code.js'
import { SoapFault } from '../../message/faults/fault.js'
import { excerpt, refusal } from '../../message/faults/refusals.js'
import { addMember, setMember } from '../../message/soap/args.js'
import type { Message } from '../../message/soap/message.js'
import { XSI } from '../../message/soap/namespaces.js'
import { hide } from '../../message/soap/recorder.js'
import type { Args } from '../../message/soap/types.js'
import { nameMatches } from '../../message/xml/qname.js'
import { NONE } from '../../message/xml/layout.js'
import type { XmlIndex } from '../../message/xml/xml-index.js'
import type { BodyShape } from '../wsdl/definitions.js'
import { derivesFrom } from './model.js'
import type { Body, Entry } from './parts.js'
import type { TypedReader } from './reader.js'
import type { SchemaSet } from './schema-set.js'

const RPC_12 = 'http://www.w3.org/2003/05/soap-rpc'

/** The content of the Body, which is an object even if it is only text. */
export function readBody(reader: TypedReader, { root, parts }: Body, { envelope }: Message): Args {
  const { body, payload } = envelope
  if (payload === NONE) return {}
  const type = root?.type() ?? parts
  const value = reader.read(root === undefined && body !== NONE ? body : payload, type, root?.preset)
  if (isRecord(value)) return value
  if (value === undefined) return {}
  if (value === null) return Object.defineProperty({}, '$value', { value, writable: true, configurable: true })
  if (type.kind === 'any' && typeof value === 'string' && value.trim() === '') return {}
  const { $value, ...extras } = reader.extrasOf(payload) ?? { $value: value }
  const args = { $value: $value as unknown }
  for (const [key, extra] of Object.entries(extras)) hide(args, key, extra)
  return args
}

/** Unlike a request, a reply has not been through dispatch, so nothing has yet looked at its element. */
export function readReply(reader: TypedReader, shape: BodyShape, body: Body, reply: Message): Args {
  const {
    index,
    envelope: { payload }
  } = reply
  const [first] = body.parts.members.values()
  if (first === undefined) return {}
  const name = payload === NONE ? undefined : index.localName(payload)
  if (name === undefined || (shape.wrapper === undefined && !body.parts.members.has(name))) {
    const expected = shape.wrapper?.localName ?? first.key
    throw refusal(
      'InvalidValue',
      `Expected the element "${expected}", got ${name === undefined ? 'an empty Body' : `"${excerpt(name)}"`}`
    )
  }
  const result = readBody(reader, body, reply)
  if (shape.wrapper === undefined) return result

  // The name of an rpc return value is not significant (SOAP 1.1, section 7.1), and SOAP 1.2 adds a pointer to it.
  const children = index.children(payload).filter(child => !index.is(child, RPC_12, 'result'))
  const isPointed = children.length < index.children(payload).length
  const isRenamed =
    children.length > 0 && !Object.hasOwn(result, first.key) && !body.parts.members.has(index.localName(children[0]))
  if (!isRenamed && !isPointed) return result
  const renamed: Args = {}
  for (const child of children) {
    const member = isRenamed && child === children[0] ? first : body.parts.members.get(index.localName(child))
    const value = member === undefined ? reader.untyped(child) : reader.read(child, member.declaration.type())
    if (value !== undefined) setMember(renamed, member?.key ?? index.localName(child), value)
  }
  return renamed
}

export function readHeaders(readerFor: (isEncoded: boolean) => TypedReader, entries: Entry[], message: Message): Args {
  const values: Args = {}
  for (const { key, declaration, isEncoded } of entries) {
    const element = message.headerElement(declaration.name)
    const value =
      element === NONE ? undefined : readerFor(isEncoded).read(element, declaration.type(), declaration.preset)
    if (value !== undefined) setMember(values, key, value)
  }
  return values
}

/** By its element, or else by its `xsi:type`, as Axis names the element after a Java class. */
function faultAt(
  schemas: SchemaSet,
  faults: Entry[],
  index: XmlIndex,
  element: number,
  target: number
): Entry | undefined {
  const name = index.qname(element)
  const named = faults.filter(({ declaration }) => declaration.name.localName === name.localName)
  const exact = named.filter(({ declaration }) => nameMatches(declaration.name, name))
  if (named.length === 1 || exact.length === 1) return exact.at(0) ?? named[0]
  const written = index.attribute(target, 'type', XSI)
  const stated = written === undefined ? undefined : schemas.type(index.resolve(target, written))
  if (stated?.kind !== 'complex') return named.at(0)
  return (
    faults.find(({ declaration }) => declaration.type() === stated) ??
    faults.find(({ declaration }) => derivesFrom(stated, declaration.type())) ??
    named.at(0)
  )
}

export function readDetail(reader: TypedReader, schemas: SchemaSet, faults: Entry[], reply: Message): Args | undefined {
  const {
    index,
    envelope: { payload }
  } = reply
  const detail = index.children(payload).find(child => /^[Dd]etail$/.test(index.localName(child))) ?? NONE
  const entries = index.children(detail).filter(entry => index.namespace(entry) !== KIT_NAMESPACE)
  if (entries.length === 0) return undefined
  const data: Args = {}
  const references = reply.references()
  try {
    for (const entry of entries) {
      const target = references.target(entry)
      const fault = faultAt(schemas, faults, index, entry, target === NONE ? entry : target)
      if (fault === undefined) addMember(data, index.name(entry), reader.untyped(entry))
      else if (!Object.hasOwn(data, fault.key)) setMember(data, fault.key, reader.read(entry, fault.declaration.type()))
    }
  } catch (error) {
    // The fault matters more than its detail, which it still has as XML.
    if (error instanceof SoapFault) return undefined
    throw error
  }
  return data
}
