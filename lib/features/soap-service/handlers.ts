// The types of an app's handlers, with and without a generated contract.
import type { OperationName, Received, Sent } from '../../contract/typescript/contract-types.js'
import type { Args, Loose, SoapMessage } from '../../message/soap/types.js'
import type { Xml } from '../../message/xml/markup.js'
import type { Declared } from '../../platform/app-types.js'
import type { Awaitable } from '../../platform/awaitable.js'

export interface Call<Request, Reply, Arguments = Args, Headers = Args> {
  operation: string
  /** Typed by the schema if there is a `wsdl`; otherwise `message.args`. */
  args: Arguments
  /** Reads the header blocks that the WSDL's binding declares. */
  headerParts: () => Headers
  message: SoapMessage
  request: Request
  reply: Reply
  /** What `instance.create` made for this call. */
  instance: Declared<'instance'>
}

/**
 * A callback whose `args` the app has given a type of its own. The two signatures differ in their type parameters so
 * that TypeScript takes the type of an unannotated parameter from the other member of a union alone.
 */
interface Annotated<Parameter, Result> {
  (call: Parameter): Result
  <Given extends Parameter>(call: Given): Result
}

type Callback<Request, Reply, Result, More = unknown> =
  ((call: Call<Request, Reply> & More) => Result) | Annotated<Call<Request, Reply, Loose, Loose> & More, Result>

export interface CallHooks<Request, Reply> {
  /** Runs before the handler. An object that it returns replaces the arguments. */
  beforeCall?: Callback<Request, Reply, Awaitable<Args | undefined | void>>
  /** Runs after the handler. Anything but `undefined` that it returns replaces the result. */
  afterCall?: Callback<Request, Reply, unknown, { result: Loose }>
}

/** Returns the content of the response element as a plain object, or the whole Body as `xml`. */
export type Handler<Request, Reply> = Callback<Request, Reply, unknown>

interface Dispatch {
  element?: string
  action?: string
  oneWay?: boolean
}

export interface OperationOptions<Request, Reply> extends CallHooks<Request, Reply>, Dispatch {
  handler: Handler<Request, Reply>
}

type CallOf<Contract, Name extends keyof Contract, Request, Reply> = Call<
  Request,
  Reply,
  Received<Contract, Name, 'args'>,
  Received<Contract, Name, 'requestHeaders'>
>

type ResultOf<Contract, Name extends keyof Contract> = [Sent<Contract, Name, 'result'>] extends [undefined]
  ? undefined
  : Sent<Contract, Name, 'result'> & { $headers?: Sent<Contract, Name, 'replyHeaders'> }

/** A handler may return nothing if the reply needs nothing, and anything if there is no reply. */
type Returned<Result> = [Result] extends [undefined]
  ? unknown
  : Result | Xml | (Record<never, never> extends Result ? void : never)

type TypedHandler<Call, Result> = (call: Call) => Awaitable<Returned<Result>>

interface TypedOperation<Call extends { args: unknown }, Result> extends Dispatch {
  handler: TypedHandler<Call, Result>
  beforeCall?: (call: Call) => Awaitable<Call['args'] | undefined | void>
  afterCall?: (call: Call & { result: Returned<Result> }) => Awaitable<Returned<Result> | undefined | void>
}

export type Handlers<Contract, Request, Reply> = {
  [Name in OperationName<Contract>]?:
    | TypedHandler<CallOf<Contract, Name, Request, Reply>, ResultOf<Contract, Name>>
    | TypedOperation<CallOf<Contract, Name, Request, Reply>, ResultOf<Contract, Name>>
}
