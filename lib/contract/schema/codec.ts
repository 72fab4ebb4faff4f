// Joins a WSDL's messages to its schemas, for services and for clients.
import { refusal } from '../../message/faults/refusals.js'
import type { Message } from '../../message/soap/message.js'
import type { SoapVersion } from '../../message/soap/namespaces.js'
import type { Args } from '../../message/soap/types.js'
import type { BinarySink } from '../../message/xml/markup.js'
import type { BodyShape, BoundOperation } from '../wsdl/definitions.js'
import type { ContractDocument } from '../wsdl/documents.js'
import { readBody, readDetail, readHeaders, readReply } from './decode.js'
import { splitHeaders, writeBody, writeDetail, writeHeaders, type Encoding } from './encode.js'
import { Findings } from './findings.js'
import { Parts } from './parts.js'
import { TypedReader } from './reader.js'
import { SchemaSet } from './schema-set.js'
import { TypedWriter } from './writer.js'

export interface Written {
  markup: string
  /** Keys that the schema has no place for. */
  dropped: string[]
  /** How else the markup departs from the schema, each with its path. */
  warnings: string[]
}

type Write = (encoding: Encoding) => string

/** Its markup is for an envelope whose prefix is `s`. */
export class Codec {
  readonly schemas: SchemaSet
  readonly parts: Parts

  constructor(documents: ContractDocument[]) {
    this.schemas = new SchemaSet(documents)
    this.parts = new Parts(this.schemas)
  }

  readArgs(shape: BodyShape, message: Message, lenient = false): Args {
    return readBody(new TypedReader(this.schemas, message, shape.encoded, lenient), this.parts.body(shape), message)
  }

  readResult({ output }: BoundOperation, reply: Message, lenient = false): Args {
    if (output === undefined) return {}
    return readReply(
      new TypedReader(this.schemas, reply, output.encoded, lenient),
      output,
      this.parts.body(output),
      reply
    )
  }

  readHeaders(shape: BodyShape, message: Message, lenient = false): Args {
    return readHeaders(
      isEncoded => new TypedReader(this.schemas, message, isEncoded, lenient),
      this.parts.headers(shape),
      message
    )
  }

  /** `undefined` if the fault has no detail, or one that is not of its type. */
  readDetail(binding: BoundOperation, reply: Message, lenient = false): Args | undefined {
    const reader = new TypedReader(this.schemas, reply, binding.input.encoded, lenient)
    return readDetail(reader, this.schemas, this.parts.faults(binding), reply)
  }

  writeArgs({ name, input, version }: BoundOperation, args: unknown, sink?: BinarySink): string {
    return this.#write(new Findings(`${name}: args`, true), version, sink, encoding =>
      writeBody(encoding, this.parts.body(input), input.encoded, args)
    )
  }

  writeRequestHeaders({ name, input, version }: BoundOperation, values: unknown, sink?: BinarySink): string {
    return this.#write(new Findings(`${name}: headerParts`, true), version, sink, encoding =>
      writeHeaders(encoding, this.parts.headers(input), values)
    )
  }

  /** `headers` are the blocks for the result's `$headers`. */
  writeResult(
    shape: BodyShape,
    result: unknown,
    version: SoapVersion,
    sink?: BinarySink
  ): Written & { headers: string } {
    const [content, given] = splitHeaders(result)
    let headers = ''
    const { markup, dropped, warnings } = this.#writeReply('result', version, sink, encoding => {
      encoding.findings.enter('$headers')
      headers = writeHeaders(encoding, this.parts.headers(shape), given)
      encoding.findings.leave()
      return writeBody(encoding, this.parts.body(shape), shape.encoded, content)
    })
    return { markup, dropped, warnings, headers }
  }

  writeDetail(binding: BoundOperation, detail: Record<string, unknown>, namespace: string): Written {
    return this.#writeReply('detail', binding.version, undefined, encoding =>
      writeDetail(encoding, this.parts.faults(binding), detail, namespace)
    )
  }

  #writeReply(root: string, version: SoapVersion, sink: BinarySink | undefined, write: Write): Written {
    const findings = new Findings(root, false)
    try {
      return {
        markup: this.#write(findings, version, sink, write),
        dropped: findings.dropped,
        warnings: findings.warnings
      }
    } catch (error) {
      if (!(error instanceof TypeError)) throw error
      throw refusal('InvalidReply', 'The reply does not match the schema', { cause: error.message })
    }
  }

  #write(findings: Findings, version: SoapVersion, sink: BinarySink | undefined, write: Write): string {
    const writer = (isEncoded: boolean): TypedWriter =>
      new TypedWriter(this.schemas, findings, isEncoded ? version : undefined, sink)
    try {
      return write({ findings, version, writer })
    } catch (cause) {
      throw cause instanceof TypeError ? new TypeError(`${findings.path}: ${cause.message}`, { cause }) : cause
    }
  }
}

const codecs = new WeakMap<ContractDocument[], Codec>()

/** A codec has no state of a call or a plugin, so all users of a contract share one. */
export function codecFor(documents: ContractDocument[]): Codec {
  let codec = codecs.get(documents)
  if (codec === undefined) codecs.set(documents, (codec = new Codec(documents)))
  return codec
}
