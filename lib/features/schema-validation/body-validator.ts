import { excerpt } from '../../message/faults/refusals.js'
import { Redactor } from '../../security/redact.js'
import { codecFor } from '../../contract/schema/codec.js'
import type { Message } from '../../message/soap/message.js'
import { versionOfEnvelope, XOP } from '../../message/soap/namespaces.js'
import { bodyElements, type BodyShape, type BoundOperation, type MessagePart } from '../../contract/wsdl/definitions.js'
import type { ContractDocument } from '../../contract/wsdl/documents.js'
import { addAttribute, detach, removeAttribute, replaceElement, type Splice } from '../../message/xml/edit.js'
import { escape } from '../../message/xml/markup.js'
import { formatName, type QName } from '../../message/xml/qname.js'
import { Element, NONE } from '../../message/xml/layout.js'
import type { XmlIndex } from '../../message/xml/xml-index.js'
import { bundleSchemas, IMPLIED_NAMESPACE } from './bundle.js'
import { compileSchema, type XsdValidator } from './xsd-validator.js'

/** Each is parsed on its own, with every declaration that it inherits. */
const MAX_ENTRIES = 100

const reference = (attribute: string, { namespace, localName }: QName): string =>
  namespace === '' ? ` ${attribute}="${localName}"` : ` ${attribute}="r:${localName}" xmlns:r="${escape(namespace)}"`

const declarePart = ({ name, element, type }: MessagePart, localName = name): string =>
  element === undefined
    ? `<xs:element name="${escape(localName)}"${type === undefined ? '' : reference('type', type)}/>`
    : `<xs:element${reference('ref', element)}/>`

function rename(index: XmlIndex, element: number, localName: string): Splice[] {
  const { length } = index.name(element)
  const starts = [
    index.cell(element, Element.Start) + 1,
    ...(index.isEmptyTag(element) ? [] : [index.cell(element, Element.Close) + 2])
  ]
  return [
    ...starts.map(start => ({ start, end: start + length, text: `kit-implied:${localName}` })),
    addAttribute(index, element, 'xmlns:kit-implied', IMPLIED_NAMESPACE)
  ]
}

/** Checks the content of a Body against a contract's schemas. */
export class BodyValidator {
  readonly ready: Promise<void>
  #xsd: XsdValidator | undefined
  /** Some schemas, such as ONVIF's, declare `xop:Include` itself in place of binary content. */
  readonly #mentionsXop: boolean
  /** For an rpc wrapper, or a part that has only a type: the name of the element that we declare for it. */
  readonly #implied = new Map<BodyShape | MessagePart, string>()

  constructor(
    private readonly documents: ContractDocument[],
    bindings: BoundOperation[] | undefined
  ) {
    this.#mentionsXop = documents.some(({ index }) => index.bytes.includes(XOP))
    const literal = bindings
      ?.flatMap(({ input, output }) => (output === undefined ? [input] : [input, output]))
      .filter(shape => !shape.encoded)
    const nameFor = (subject: BodyShape | MessagePart): string =>
      this.#implied.set(subject, `e${this.#implied.size}`).get(subject)!
    const declarations = (literal ?? []).flatMap(shape =>
      shape.wrapper === undefined
        ? shape.parts.filter(part => part.element === undefined).map(part => declarePart(part, nameFor(part)))
        : [
            `<xs:element name="${nameFor(shape)}"><xs:complexType><xs:sequence>${shape.parts.map(part => declarePart(part)).join('')}</xs:sequence></xs:complexType></xs:element>`
          ]
    )
    const names = (literal ?? []).flatMap(shape =>
      shape.parts.flatMap(part => part.type ?? (shape.wrapper && part.element) ?? [])
    )
    this.ready =
      literal?.length === 0
        ? Promise.resolve()
        : compileSchema(bundleSchemas(documents, declarations.join(''), names)).then(xsd => {
            this.#xsd = xsd
          })
  }

  /** Says what is wrong, if anything is. Without a shape, any global element will do. */
  problem(message: Message, shape: BodyShape | undefined, secrets: string[]): string | undefined {
    const {
      index,
      envelope: { body, payload }
    } = message
    const entries = body === NONE ? [payload] : index.children(body)
    if (shape === undefined && entries.length === 0) return 'the Body is empty'
    if (shape?.encoded !== true && entries.length > MAX_ENTRIES) return `the Body has more than ${MAX_ENTRIES} elements`
    if (shape !== undefined) {
      const [expected, actual] = [
        bodyElements(shape),
        (shape.encoded && shape.wrapper ? entries.slice(0, 1) : entries).map(entry => index.qname(entry))
      ].map(names => names.map(formatName).join(', '))
      if (expected !== actual) {
        return `the Body should have ${expected || 'no element'}, but has ${excerpt(actual) || 'none'}`
      }
      if (shape.encoded) return this.#encodedProblem(message, shape)
    }
    const references = message.references()
    for (const [i, entry] of entries.entries()) {
      const implied = shape && this.#implied.get(shape.wrapper === undefined ? shape.parts[i] : shape)
      const splices = implied === undefined ? [] : rename(index, entry, implied)
      splices.push(
        ...index
          .attributesOf(entry)
          .filter(row => versionOfEnvelope(index.attributeNamespace(row)) !== null)
          .map(row => removeAttribute(index, row))
      )
      const inlined: Splice[] = []
      for (let element = entry + 1; element < index.after(entry); element++) {
        // The schema describes the message as it would be without MTOM.
        if (index.is(element, XOP, 'Include')) {
          inlined.push(
            replaceElement(
              index,
              element,
              references.attachment(index.attribute(element, 'href') ?? '').toString('base64')
            )
          )
        }
      }
      const validate = (all: Splice[]): string | undefined => this.#xsd!.validate(detach(index, entry, all))
      const problem = validate([...splices, ...inlined])
      if (problem !== undefined) {
        if (inlined.length > 0 && this.#mentionsXop && validate(splices) === undefined) continue
        return withoutSecrets(
          problem.replace(`{${IMPLIED_NAMESPACE}}${implied}`, () => formatName(index.qname(entry))),
          secrets
        )
      }
    }
    return undefined
  }

  /** XML Schema cannot describe SOAP encoding, so such a message is checked by reading it as its types. */
  #encodedProblem(message: Message, shape: BodyShape): string | undefined {
    const args = codecFor(this.documents).readArgs(shape, message)
    const missing =
      shape.wrapper && shape.parts.find(part => !Object.hasOwn(args, part.element?.localName ?? part.name))
    return missing && `Element '${shape.wrapper!.localName}': the part '${missing.name}' is missing`
  }

  dispose(): void {
    this.#xsd?.dispose()
  }
}

/** libxml2 quotes the offending value, and faults are logged. */
function withoutSecrets(problem: string, secrets: string[]): string {
  const [subject = '', ...names] = /^Element '([^']*)'(?:, attribute '([^']*)')?/.exec(problem) ?? []
  const redactor = new Redactor(secrets)
  const namesOnlyElements = /^: (?:This element is not expected|Missing child element)/.test(
    problem.slice(subject.length)
  )
  if (!namesOnlyElements && names.some(name => name !== undefined && redactor.isSecret(name))) {
    return `${subject}: the value is not valid`
  }
  return problem.length > 1000 ? `${problem.slice(0, 500)}...${problem.slice(-500)}` : problem
}
