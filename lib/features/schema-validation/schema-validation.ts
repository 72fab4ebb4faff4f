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
import type { BoundOperation } from '../../contract/wsdl/definitions.js'
import { loadSchemas, loadWsdl } from '../../contract/wsdl/load.js'
import { wsdlRule, type WsdlSource } from '../../contract/wsdl/option.js'
import { sharedValidator } from './shared-validator.js'

export interface SchemaValidationOptions extends ReadingOptions {
  /** A request must be one of this WSDL's operations. */
  wsdl?: WsdlSource
  /** XSDs. Alone, they accept any of their global elements; beside a WSDL, they add to its schemas. */
  schemas?: WsdlSource | WsdlSource[]
  /** Also validate replies, other than faults. Default false. */
  replies?: boolean
}

const shape = {
  ...rules.reading,
  wsdl: wsdlRule,
  schemas: oneOrMore(wsdlRule),
  replies: boolean
}

export function createSchemaValidation(options: SchemaValidationOptions): Stage {
  checkOptions('schemaValidation', options, shape)
  const schemas = toArray(options.schemas)
  if (options.wsdl === undefined && schemas.length === 0) {
    throw new TypeError('schemaValidation: expected wsdl or schemas, got neither')
  }
  const wsdl = options.wsdl === undefined ? undefined : loadWsdl(options.wsdl, { schemas })
  const contract = wsdl && new Contract(operationsOf(wsdl.operations))
  const { validator, release } = sharedValidator(wsdl?.documents ?? loadSchemas(schemas), wsdl?.operations)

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
    warnings: wsdl?.warnings,
    ready: validator.ready,
    close: release,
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
