import { messageOf } from '../../../platform/errors/describe.js'
import { checkValue } from '../../../platform/options/check.js'
import { comparableAddress, filterRule, type Filter } from '../filters.js'
import type { Loose } from '../../../message/soap/types.js'
import { compileCondition } from '../../../message/xpath/compile.js'
import type { Config } from './config.js'
import { movedAddress, type Listener } from './listeners.js'

/** Under a filter's name, the filter. Under a `customType`, a function that makes one from `filterData`. */
export type CustomFilters<Request> = Record<
  string,
  Exclude<Filter<Request>, CallableFunction> | ((...args: Loose[]) => unknown)
>

interface Entry<Request> {
  filter: Filter<Request> | undefined
  size: number
  /** Set if the filter is a choice of prefixes. Each needs a route, as the longest wins only among whole routes. */
  prefixes?: Array<Filter<Request>>
}

const giving = (name: string): string => `give the option customFilters: { ${JSON.stringify(name)}: a filter }`

/** `And` filters share their operands, so a short file can describe a vast one. */
const MAX_SIZE = 1000

export class FilterReader<Request> {
  readonly named: Map<string, number>
  readonly #read = new Map<number, Entry<Request> | 'in progress'>()

  constructor(
    private readonly config: Config,
    private readonly namespaces: Record<string, string>,
    private readonly listeners: Listener[],
    private readonly custom: CustomFilters<Request>,
    private readonly basePath: string
  ) {
    this.named = config.byName(config.entries(config.section('routing', 'filters'), 'filter'), 'filter')
  }

  /** `undefined` if the filter has a problem, which is reported. */
  filter(element: number): Filter<Request> | undefined {
    return this.#entry(element).filter
  }

  /** The filters that an element's attributes name, which the file or else the option must define. */
  referredTo(from: number, ...attributes: string[]): Array<Entry<Request>> {
    const names = attributes.map(attribute => this.config.required(from, attribute))
    for (const name of names) {
      if (name === undefined || this.named.has(name) || Object.hasOwn(this.custom, name)) continue
      this.config.report(from, `the filter "${name}" is not defined`, giving(name))
    }
    return names.map((name = '') =>
      this.named.has(name) ? this.#entry(this.named.get(name)!) : { filter: this.#given(name), size: 1 }
    )
  }

  #given(name: string): Filter<Request> | undefined {
    if (!Object.hasOwn(this.custom, name)) return undefined
    checkValue(`routingFromWcfConfig.customFilters.${name}`, this.custom[name], filterRule)
    return this.custom[name] as Filter<Request>
  }

  #entry(element: number): Entry<Request> {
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
    const type = config.attribute(element, 'filterType') ?? ''
    const entry: Entry<Request> =
      type === 'And' ? this.#and(element) : { filter: this.#simpleOrGiven(element), size: 1 }
    const { filter } = entry
    if (type.includes('Prefix') && typeof filter === 'object' && 'any' in filter) entry.prefixes = filter.any
    this.#read.set(element, entry)
    return entry
  }

  #and(element: number): Entry<Request> {
    const { config } = this
    const [a, b] = this.referredTo(element, 'filter1', 'filter2')
    if (a.filter === undefined || b.filter === undefined) return { filter: undefined, size: 1 }
    const size = a.size + b.size
    return {
      filter:
        size > MAX_SIZE
          ? config.report(element, `the filter has more than ${MAX_SIZE} parts`)
          : { all: [a.filter, b.filter] },
      size
    }
  }

  #simpleOrGiven(element: number): Filter<Request> | undefined {
    const { config } = this
    if (config.attribute(element, 'filterType') === 'Custom') return this.#custom(element)
    const name = config.attribute(element, 'name')!
    const remedy = Object.hasOwn(this.custom, name) ? null : `correct the file, or ${giving(name)}`
    return config.replaceable(remedy, () => this.#simple(element)).value ?? this.#given(name)
  }

  /** Callers may use the old address still, or the one below the router's new path. */
  #address(element: number, address: string, make: (address: string) => Filter<Request>): Filter<Request> | undefined {
    if (!URL.canParse(address)) return this.config.report(element, `the address "${address}" is relative`)
    const moved = movedAddress(this.config, address, this.basePath) ?? address
    return comparableAddress(moved) === comparableAddress(address)
      ? make(address)
      : { any: [make(address), make(moved)] }
  }

  #endpointName(element: number, name: string): Filter<Request> | undefined {
    const named = this.listeners.filter(listener => listener.name === name)
    if (named.length === 0) return this.config.report(element, `the service endpoint "${name}" is not defined`)
    // Only their transports told these apart.
    const twin = this.listeners.find(
      other =>
        other.isServed &&
        other.name !== name &&
        named.some(one => one.isServed && one.path === other.path && (one.isMoved || other.isMoved))
    )
    if (twin !== undefined) {
      return this.config.report(element, `the service endpoint "${name}" now shares the path ${twin.path} with another`)
    }
    return { path: named.length === 1 ? named[0].path : named.map(({ path }) => path) }
  }

  #simple(element: number): Filter<Request> | undefined {
    const { config } = this
    const type = config.required(element, 'filterType')
    const withData = (make: (data: string) => Filter<Request> | undefined): Filter<Request> | undefined => {
      const data = config.required(element, 'filterData')
      return data === undefined ? undefined : make(data)
    }

    switch (type) {
      case undefined:
        return undefined
      case 'MatchAll':
        return { all: [] }
      case 'Action':
        return withData(action => ({ action }))
      case 'Address':
      case 'EndpointAddress':
        return withData(data => this.#address(element, data, address => ({ address })))
      case 'AddressPrefix':
      case 'PrefixEndpointAddress':
      case 'EndpointAddressPrefix':
        return withData(data => this.#address(element, data, addressPrefix => ({ addressPrefix })))
      case 'Endpoint':
      case 'EndpointName':
        return withData(name => this.#endpointName(element, name))
      case 'XPath':
        return withData(xpath => this.#attempt(element, () => compileCondition(xpath, this.namespaces) && xpath))
      default:
        return config.report(element, `the filterType "${type}" is unknown`)
    }
  }

  #custom(element: number): Filter<Request> | undefined {
    const name = this.config.attribute(element, 'name')!
    const customType = this.config.attribute(element, 'customType') ?? ''
    const className = customType.split(',')[0].trim()
    const key = [name, customType, className, className.split('.').pop()!].find(candidate =>
      Object.hasOwn(this.custom, candidate)
    )
    if (key === undefined) {
      return this.config.report(element, `the Custom filter "${name}" (${customType}) is .NET code`, giving(name))
    }
    const given = this.custom[key]
    const data = this.config.attribute(element, 'filterData') ?? ''
    const make = (): Filter<Request> => {
      const filter = key !== name && typeof given === 'function' ? given(data) : given
      checkValue(`customFilters.${key}`, filter, filterRule)
      return filter as Filter<Request>
    }
    return this.config.replaceable('correct the option customFilters', () => this.#attempt(element, make)).value
  }

  #attempt(element: number, make: () => Filter<Request>): Filter<Request> | undefined {
    try {
      return make()
    } catch (error) {
      return this.config.report(element, messageOf(error))
    }
  }
}
