import { fetchContract } from '../../backend/fetch-contract.js'
import { outsideScope } from '../../backend/scope.js'
import { Contract, operationsOf } from '../../contract/operations.js'
import { readDefinitions } from '../../contract/wsdl/definitions.js'
import type { ContractDocument } from '../../contract/wsdl/documents.js'
import { refusal } from '../../message/faults/refusals.js'
import type { Logger } from '../../pipeline/exchange.js'
import type { Table } from './table.js'
import { Vocabulary } from './warnings/vocabulary.js'
import { contractWarnings } from './warnings/warnings.js'

/** Milliseconds for which a contract is served from memory. */
const LIFETIME = 60_000
/** Milliseconds for which calls go on without a contract that could not be had, so that each does not ask again. */
const RETRY_AFTER = 5000

/** The contract of one of a table's endpoints, fetched when it is needed. */
export class BackendContract {
  #documents: { value: Promise<ContractDocument[]>; until: number } | undefined
  #operations: { value: Promise<Contract | undefined>; until: number } | undefined
  #isCompared = false

  constructor(
    private readonly table: Table,
    private readonly endpointName: string
  ) {}

  documents(log: Logger): Promise<ContractDocument[]> {
    if (this.#documents === undefined || this.#documents.until < Date.now()) {
      this.#documents = { value: outsideScope(() => this.#fetch(log)), until: Date.now() + LIFETIME }
    }
    return this.#documents.value
  }

  /** `undefined` if they cannot be had. */
  operations(log: Logger): Promise<Contract | undefined> {
    if (this.#operations === undefined || this.#operations.until < Date.now()) {
      this.#operations = { value: outsideScope(() => this.#read(log)), until: Date.now() + LIFETIME }
    }
    return this.#operations.value
  }

  /** Those that are at hand, without asking the backend. */
  knownOperations(): Promise<Contract | undefined> {
    return this.#operations?.value ?? Promise.resolve(undefined)
  }

  async #fetch(log: Logger): Promise<ContractDocument[]> {
    const { table } = this
    table.enter()
    try {
      const documents = await fetchContract(table.backends.get(this.endpointName)!.endpoint, log)
      if (!this.#isCompared) this.#compare(documents, log)
      return documents
    } catch (cause) {
      this.#documents = undefined
      throw refusal('BadGateway', "The backend's contract could not be loaded", { cause })
    } finally {
      table.leave()
    }
  }

  /** A backend's WSDL is not there at start-up, so the table is compared with it when it first comes. */
  #compare(documents: ContractDocument[], log: Logger): void {
    this.#isCompared = true
    try {
      const vocabulary = new Vocabulary(documents, readDefinitions(documents).operations)
      for (const warning of contractWarnings(this.table, vocabulary)) log.warn({}, warning)
    } catch {
      // A WSDL that cannot be read can still be published.
    }
  }

  async #read(log: Logger): Promise<Contract | undefined> {
    try {
      return new Contract(operationsOf(readDefinitions(await this.documents(log)).operations))
    } catch (err) {
      this.#operations!.until = Date.now() + RETRY_AFTER
      log.warn({ err }, "The backend's contract could not be read, so it names no actions")
      return undefined
    }
  }
}
