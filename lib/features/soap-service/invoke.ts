import { SoapFault } from '../../message/faults/fault.js'
import { internalError } from '../../message/faults/refusals.js'
import { isThenable } from '../../platform/awaitable.js'
import { DeadlineError, withDeadline } from '../../platform/deadline.js'
import { isInstance } from '../../platform/errors/describe.js'
import { isRecord } from '../../platform/options/check.js'
import type { Logger } from '../../pipeline/exchange.js'
import type { Call, OperationOptions, SoapServiceOptions } from './options.js'

type Service = SoapServiceOptions<unknown, unknown>

async function release(service: Service, instance: unknown, call: Call<unknown, unknown>, log: Logger): Promise<void> {
  try {
    await withDeadline(service.instance!.release?.(instance, call), 'soapService.instance.release', service.hookTimeout)
  } catch (error) {
    // The call has had its effect; a fault now would invite the caller to repeat it.
    log.error({ err: error }, 'Releasing a service instance failed')
  }
}

async function create(service: Service, call: Call<unknown, unknown>, log: Logger): Promise<unknown> {
  const outcome = service.instance!.create(call)
  if (!isThenable(outcome)) return outcome
  const creating = Promise.resolve(outcome)
  try {
    return await withDeadline(creating, 'soapService.instance.create', service.hookTimeout)
  } catch (error) {
    // One that comes too late may still hold a connection or a lock.
    creating.then(instance => release(service, instance, call, log)).catch(() => {})
    throw error
  }
}

/** Throws what `mapError` makes of an error, or what that throws in its turn. */
async function rethrow(service: Service, error: unknown, call: Call<unknown, unknown>): Promise<never> {
  if (isInstance(error, SoapFault)) throw error
  const mapped = await withDeadline(service.mapError?.(error, call), 'soapService.mapError', service.hookTimeout)
  throw mapped instanceof SoapFault ? mapped : error
}

/** Runs a handler inside its hooks and its instance's lifetime. */
export async function invoke(
  service: Service,
  operation: OperationOptions<unknown, unknown>,
  call: Call<unknown, unknown>,
  log: Logger
): Promise<unknown> {
  const { hookTimeout } = service
  let isCreated = false
  let hasRun = false
  try {
    if (service.instance !== undefined) {
      call.instance = await create(service, call, log)
      isCreated = true
    }
    for (const { beforeCall } of [service, operation]) {
      if (beforeCall === undefined) continue
      const args = await withDeadline(beforeCall(call), 'soapService.beforeCall', hookTimeout)
      if (isRecord(args)) call.args = args
    }
    hasRun = true
    let result = await operation.handler(call)
    for (const { afterCall } of [operation, service]) {
      if (afterCall === undefined) continue
      const outcome = { ...call, result }
      const replacement = await withDeadline(afterCall(outcome), 'soapService.afterCall', hookTimeout)
      result = replacement === undefined ? outcome.result : replacement
    }
    return result
  } catch (error) {
    return await rethrow(service, error, call).catch((failure: unknown) => {
      // A timeout is otherwise answered with 503, which would invite the caller to repeat the call.
      throw hasRun && isInstance(failure, DeadlineError) ? internalError(failure) : failure
    })
  } finally {
    if (isCreated) await release(service, call.instance, call, log)
  }
}
