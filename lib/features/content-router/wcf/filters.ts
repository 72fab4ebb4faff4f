import { messageOf } from '../../../platform/errors/describe.js'
import { checkValue } from '../../../platform/options/check.js'
import { filterRule, type Filter } from '../filters.js'
import type { Loose } from '../../../message/soap/types.js'
import { compileCondition } from '../../../message/xpath/compile.js'
import type { Config } from './config.js'
import type { Listener } from './endpoints.js'

/** Under a filter's name, the filter. Under a `customType`, a function that makes one from `filterData`. */
export type CustomFilters<Request> = Record<
  string,
  Exclude<Filter<Request>, CallableFunction> | ((...args: Loose[]) => unknown)
>

/** `And` filters share their operands, so a short file can describe a vast one. */
const MAX_SIZE = 1000

export class FilterReader<Request> {
  readonly named: Map<string, number>
  readonly #read = new Map<number, { filter: Filter<Request> | undefined; size: number } | 'in progress'>()

  constructor(
    private readonly config: Config,
    private readonly namespaces: Record<string, string>,
    private readonly listeners: Listener[],
    private readonly custom: CustomFilters<Request>
  ) {
    this.named = config.byName(config.entries(config.section('routing', 'filters'), 'filter'), 'filter')
  }

  /** `undefined` if the filter has a problem, which is reported. */
  filter(element: number): Filter<Request> | undefined {
    return this.#entry(element).filter
  }

  #entry(element: number): { filter: Filter<Request> | undefined; size: number } {
    const { config } = this
    const known = this.#read.get(element)
    if (known === 'in progress') {
      return {
        filter: config.report(element, `the filter "${config.attribute(element, 'name')}" refers to itself`),
        size: 1
      }
    }
    if (known !== undefined) return known
    this.#read.set(element, 'in progress')
    config.allowOnly(element, 'name', 'filterType', 'filterData', 'filter1', 'filter2', 'customType')
    const entry =
      config.attribute(element, 'filterType') === 'And'
        ? this.#and(element)
        : { filter: this.#simple(element), size: 1 }
    this.#read.set(element, entry)
    return entry
  }

  #and(element: number): { filter: Filter<Request> | undefined; size: number } {
    const { config } = this
    const [a, b] = ['filter1', 'filter2']
      .map(attribute => config.lookUp(this.named, 'filter', element, config.required(element, attribute)))
      .map(operand => (operand === undefined ? undefined : this.#entry(operand)))
    if (a?.filter === undefined || b?.filter === undefined) return { filter: undefined, size: 1 }
    const size = a.size + b.size
    return {
      filter:
        size > MAX_SIZE
          ? config.report(element, `the filter has more than ${MAX_SIZE} parts`)
          : { all: [a.filter, b.filter] },
      size
    }
  }

  #simple(element: number): Filter<Request> | undefined {
    const { config } = this
    const type = config.required(element, 'filterType')
    const withData = (make: (data: string) => Filter<Request> | undefined): Filter<Request> | undefined => {
      const data = config.required(element, 'filterData')
      return data === undefined ? undefined : make(data)
    }
    const absolute = (address: string): boolean =>
      URL.canParse(address) ||
      (config.report(element, `the address "${address}" is relative; it must be absolute`) ?? false)

    switch (type) {
      case undefined:
        return undefined
      case 'MatchAll':
        return { all: [] }
      case 'Action':
        return withData(action => ({ action }))
      case 'EndpointAddress':
        return withData(address => (absolute(address) ? { address } : undefined))
      case 'PrefixEndpointAddress':
      case 'EndpointAddressPrefix':
        return withData(addressPrefix => (absolute(addressPrefix) ? { addressPrefix } : undefined))
      case 'EndpointName':
        return withData(name => {
          const listener = this.listeners.find(candidate => candidate.name === name)
          return listener === undefined
            ? config.report(element, `the service endpoint "${name}" is not defined`)
            : { path: listener.path }
        })
      case 'XPath':
        return withData(xpath => this.#attempt(element, () => compileCondition(xpath, this.namespaces) && xpath))
      case 'Custom':
        return this.#attempt(element, () => this.#custom(element))
      default:
        return config.report(element, `the filterType "${type}" is unknown`)
    }
  }

  #custom(element: number): Filter<Request> {
    const name = this.config.attribute(element, 'name')!
    const customType = this.config.attribute(element, 'customType') ?? ''
    const className = customType.split(',')[0].trim()
    const key = [name, customType, className, className.split('.').pop()!].find(candidate =>
      Object.hasOwn(this.custom, candidate)
    )
    if (key === undefined) {
      throw new Error(`the Custom filter "${name}" (${customType}) needs an entry in the option customFilters`)
    }
    const given = this.custom[key]
    const filter =
      key !== name && typeof given === 'function' ? given(this.config.attribute(element, 'filterData') ?? '') : given
    checkValue(`customFilters.${key}`, filter, filterRule)
    return filter as Filter<Request>
  }

  #attempt(element: number, make: () => Filter<Request>): Filter<Request> | undefined {
    try {
      return make()
    } catch (error) {
      return this.config.report(element, messageOf(error))
    }
  }
}
