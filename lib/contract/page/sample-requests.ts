// Makes a request for each of a contract's operations.
import type { HttpHeaders } from '../../message/http/headers.js'
import { writeAction } from '../../message/soap/action.js'
import { Message } from '../../message/soap/message.js'
import { ADDRESSING, SOAP, type AddressingVersion, type SoapVersion } from '../../message/soap/namespaces.js'
import { actionFor, type Operation } from '../operations.js'
import type { Codec } from '../schema/codec.js'
import type { BoundOperation } from '../wsdl/definitions.js'
import { indent, SampleElements, visible } from './sample-elements.js'
import { SampleValues } from './sample-values.js'

export interface SampleRequest {
  headers: HttpHeaders
  /** The envelope, for a request to this address. */
  lines: (address: string) => string[]
}

interface Content {
  version: SoapVersion
  declarations: string[]
  header: string[]
  body: string[]
  addressing?: { version: AddressingVersion; action: string }
}

/** Tried in turn: a large type shows less of what is optional, and then nothing of it. */
const TRIES = [
  { optionalDepth: 6, steps: 250 },
  { optionalDepth: 2, steps: 250 },
  { optionalDepth: 1, steps: 250 },
  { optionalDepth: -1, steps: 3000 }
]
const STEPS_IN_ALL = 100_000

const nested = (name: string, lines: string[]): string[] => [`<${name}>`, ...indent(lines), `</${name}>`]

function envelope({ version, declarations, header, body, addressing }: Content, address: string): string[] {
  const namespaces = [`xmlns:soap="${SOAP[version].envelope}"`, ...declarations]
  const blocks = [...header]
  if (addressing !== undefined) {
    const { namespace, anonymous } = ADDRESSING[addressing.version]
    namespaces.push(`xmlns:wsa="${namespace}"`)
    blocks.unshift(
      `<wsa:Action>${visible(addressing.action)}</wsa:Action>`,
      '<wsa:MessageID>urn:uuid:00000000-0000-4000-8000-000000000000</wsa:MessageID>',
      ...nested('wsa:ReplyTo', [`<wsa:Address>${anonymous}</wsa:Address>`]),
      `<wsa:To>${visible(address)}</wsa:To>`
    )
  }
  const content = [...(blocks.length === 0 ? [] : nested('soap:Header', blocks)), ...nested('soap:Body', body)]
  return [`<soap:Envelope ${namespaces.join(' ')}>`, ...indent(content), '</soap:Envelope>']
}

/** The kit reads the sample as it would a caller's, so one that is not well formed throws. */
function requestOf(content: Content, operation: Operation): SampleRequest {
  const message = Message.of(envelope(content, '').join(''), content.version)
  const headers: HttpHeaders = {}
  writeAction(message, headers, content.addressing?.action ?? actionFor(operation, message))
  return { headers, lines: address => envelope(content, address) }
}

/** For an operation of which only the element is known, or not even that. */
export function bareRequest(operation: Operation): SampleRequest | undefined {
  const [{ namespace, localName }] = operation.elements
  const declaration = namespace === '*' || namespace === '' ? '' : ` xmlns="${visible(namespace)}"`
  try {
    return requestOf(
      { version: '1.1', declarations: [], header: [], body: [`<${localName}${declaration}/>`] },
      operation
    )
  } catch {
    return undefined
  }
}

export class SampleRequests {
  readonly #values = new SampleValues()
  #stepsLeft = STEPS_IN_ALL

  constructor(private readonly codec: Codec) {}

  /** `undefined` if none that is valid was found within the bounds. */
  of(operation: Operation, binding: BoundOperation, addressing: AddressingVersion | null): SampleRequest | undefined {
    const { input, soapAction } = binding
    const action = input.isActionStated || soapAction === '' ? input.action : soapAction
    for (const { optionalDepth, steps } of TRIES) {
      if (this.#stepsLeft <= 0) break
      const floor = Math.max(this.#stepsLeft - steps, 0)
      const spend = (taken: number): void => {
        if ((this.#stepsLeft -= Math.min(taken, steps + 1)) < floor) throw new RangeError('The sample is too large')
      }
      try {
        const write = (fillsWildcards: boolean): Content | undefined =>
          this.#content(
            binding,
            new SampleElements(this.codec.schemas, this.#values, { optionalDepth, fillsWildcards, spend })
          )
        const content = write(false) ?? write(true)
        if (content === undefined) return undefined
        return requestOf(
          addressing === null ? content : { ...content, addressing: { version: addressing, action } },
          operation
        )
      } catch {
        // A smaller sample may do.
      }
    }
    return undefined
  }

  #content({ input, version }: BoundOperation, elements: SampleElements): Content | undefined {
    const encode = (isEncoded: boolean): string => {
      elements.encoding = isEncoded ? version : undefined
      return isEncoded ? ` soap:encodingStyle="${SOAP[version].encoding}"` : ''
    }
    const { root, parts } = this.codec.parts.body(input)
    const style = encode(input.encoded)
    const body = root === undefined ? elements.particle(parts.content) : elements.element(root, style)
    const header = this.codec.parts
      .headers(input)
      .flatMap(({ declaration, isEncoded }) => elements.element(declaration, encode(isEncoded)) ?? [])
    return body && { version, declarations: elements.declarations, header, body }
  }
}
