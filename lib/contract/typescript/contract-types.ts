// Reads the `Contract` that the `types` command writes.
import type { Args } from '../../message/soap/types.js'

interface Values {
  args: Args
  /** `undefined` for a one-way operation. */
  result: Args
  requestHeaders: Args
  replyHeaders: Args
  faults: Args
}

/** Stands for a contract without generated types. */
export type AnyContract = Record<string, Values & { input: Values }>

export type OperationName<Contract> = keyof Contract & string

/** A value of an operation as the kit reads it. */
export type Received<Contract, Name extends keyof Contract, Value extends keyof Values> =
  Contract[Name] extends Record<Value, infer Type> ? Type : never

/** A value of an operation as the app may give it, which allows more: a Date for a date, or no empty array. */
export type Sent<Contract, Name extends keyof Contract, Value extends keyof Values> = Contract[Name] extends {
  input: Record<Value, infer Type>
}
  ? Type
  : never
