import { ContractClient, type ClientCallOptions, type ClientOptions } from '../../backend/contract-client.js'
import type { AnyContract, OperationName, Received, Sent } from '../../contract/typescript/contract-types.js'
import type { SoapReply } from '../../message/soap/types.js'

export type SoapClientOptions = ClientOptions

/** The members are not enumerable, so a result can be compared, logged or returned as it is. */
type WithReply<Result, Headers> = Result extends object
  ? Result & {
      /** The header parts that the binding declares for the reply. */
      readonly $headers: Headers
      /** The message itself; `null` if the operation has no output parts and the backend sent nothing. */
      readonly $reply: SoapReply | null
    }
  : Result

/** `args` may be left out if none of them is required. */
type CallParameters<Args, Options> =
  Record<never, never> extends Args ? [args?: Args, options?: Options] : [args: Args, options?: Options]

export interface SoapClient<Contract = AnyContract> {
  /**
   * Resolves to the operation's result, or to `undefined` if it is one-way. Rejects with a `TypeError` if the arguments
   * do not fit the contract, a `SoapFault` for a fault, and an `EndpointError` for any other failure of the backend.
   */
  call: <Name extends OperationName<Contract>>(
    operation: Name,
    ...rest: CallParameters<Sent<Contract, Name, 'args'>, ClientCallOptions<Sent<Contract, Name, 'requestHeaders'>>>
  ) => Promise<WithReply<Received<Contract, Name, 'result'>, Received<Contract, Name, 'replyHeaders'>>>
  /** Waits for the calls in flight, then closes the connections. */
  close: () => Promise<void>
}

/**
 * A backend to call by its WSDL, with plain values in and out.
 *
 * @example
 * const calculator = await soapClient({ wsdl: './calculator.wsdl', url: 'http://127.0.0.1:9001/calculator' })
 * const { result } = await calculator.call('Add', { a: 2, b: 3 })
 */
export async function soapClient<Contract = AnyContract>(options: SoapClientOptions): Promise<SoapClient<Contract>> {
  const client = new ContractClient('soapClient', options)
  return { call: client.call.bind(client) as SoapClient<Contract>['call'], close: () => client.close() }
}
