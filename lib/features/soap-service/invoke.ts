import { SoapFault } from '../../message/faults/fault.js'
import { isRecord } from '../../platform/options/check.js'
import type { Logger } from '../../pipeline/exchange.js'
import type { Call, OperationOptions, SoapServiceOptions } from './options.js'

/** Runs a handler inside its hooks and its instance's lifetime. */
export async function invoke(
  service: SoapServiceOptions<unknown, unknown>,
  operation: OperationOptions<unknown, unknown>,
  call: Call<unknown, unknown>,
  log: Logger
): Promise<unknown> {
  let isCreated = false
  try {
    if (service.instance !== undefined) {
      call.instance = await service.instance.create(call)
      isCreated = true
    }
    for (const { beforeCall } of [service, operation]) {
      if (beforeCall === undefined) continue
      const args = await beforeCall(call)
      if (isRecord(args)) call.args = args
    }
    let result = await operation.handler(call)
    for (const { afterCall } of [operation, service]) {
      if (afterCall === undefined) continue
      const outcome = { ...call, result }
      const replacement = await afterCall(outcome)
      result = replacement === undefined ? outcome.result : replacement
    }
    return result
  } catch (error) {
    const mapped = error instanceof SoapFault ? undefined : await service.mapError?.(error, call)
    throw mapped instanceof SoapFault ? mapped : error
  } finally {
    try {
      if (isCreated) await service.instance!.release?.(call.instance, call)
    } catch (error) {
      // The call has had its effect; a fault now would invite the caller to repeat it.
      log.error({ err: error }, 'Releasing a service instance failed')
    }
  }
}
