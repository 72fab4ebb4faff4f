import { bindingFor, Contract, operationsOf, unknownOperation } from '../../contract/operations.js'
import { requireSingleOperation } from '../../contract/single-operation.js'
import { checkedMessage } from '../../pipeline/dispatch.js'
import { refusal } from '../../message/faults/refusals.js'
import { messageOf } from '../../platform/errors/describe.js'
import { boolean, checkOptions, oneOrMore, toArray } from '../../platform/options/check.js'
import * as rules from '../../message/option-rules.js'
import type { Exchange } from '../../pipeline/exchange.js'
import type { ReadingOptions, Stage } from '../../pipeline/stage.js'
import type { Message } from '../../message/soap/message.js'
import { readOperations, type BoundOperation } from '../../contract/wsdl/definitions.js'
import { loadContract, requireContractDocument } from '../../contract/wsdl/documents.js'
import type { DocumentSource } from '../../message/xml/source.js'
import { BodyValidator } from './body-validator.js'

export interface SchemaValidationOptions extends ReadingOptions {
  /** A request must be one of this WSDL's operations. */
  wsdl?: DocumentSource
  /** XSDs. Alone, they accept any of their global elements; beside a WSDL, they add to its schemas. */
  schemas?: DocumentSource | DocumentSource[]
  /** Also validate replies, other than faults. Default false. */
  replies?: boolean
}

const shape = {
  ...rules.reading,
  wsdl: rules.documentSource,
  schemas: oneOrMore(rules.documentSource),
  replies: boolean
}

export function createSchemaValidation(options: SchemaValidationOptions): Stage {
  checkOptions('schemaValidation', options, shape)
  const sources = [...toArray(options.wsdl), ...toArray(options.schemas)]
  if (sources.length === 0) throw new TypeError('schemaValidation: expected wsdl or schemas, got neither')
  const documents = loadContract(sources, true)
  documents.forEach(requireContractDocument)
  const bindings = options.wsdl === undefined ? undefined : readOperations(documents)
  const contract = bindings && new Contract(operationsOf(bindings))
  const validator = new BodyValidator(documents, bindings)

  function bindingOf(message: Message): BoundOperation | undefined {
    if (contract === undefined) return undefined
    const operation = contract.choose(message)
    if (operation === undefined) throw unknownOperation(message)
    requireSingleOperation(message, contract, operation)
    return bindingFor(operation, message.version)
  }

  function checkReply(reply: Message, binding: BoundOperation | undefined, exchange: Exchange): void {
    let problem: string | undefined
    try {
      problem = reply.isFault ? undefined : validator.problem(reply, binding?.output, exchange.secrets)
    } catch (error) {
      problem = messageOf(error)
    }
    if (problem !== undefined) throw refusal('InvalidReply', 'The reply does not match the schema', { cause: problem })
  }

  return {
    name: 'schemaValidation',
    options,
    needs: 'message',
    ready: validator.ready,
    close: () =>
      validator.ready.then(
        () => validator.dispose(),
        () => {}
      ),
    async run(exchange) {
      const message = checkedMessage(exchange)
      if (message === null) return
      await validator.ready
      const binding = bindingOf(message)
      const problem = validator.problem(message, binding?.input, exchange.secrets)
      if (problem !== undefined) throw refusal('SchemaViolation', `The message does not match the schema: ${problem}`)
      // An inspector may have made the request another operation by the time it is answered.
      if (options.replies === true) exchange.replyFilters.push(reply => checkReply(reply, bindingOf(message), exchange))
    }
  }
}
