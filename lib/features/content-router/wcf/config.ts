// A .NET configuration file, and the problems found while reading it.
import type { SourceDocument } from '../../../message/xml/source.js'
import { NONE, ROOT } from '../../../message/xml/layout.js'
import type { XmlIndex } from '../../../message/xml/xml-index.js'

export interface ConfigProblem {
  line: number
  message: string
}

export class Config {
  readonly index: XmlIndex
  #problems: Array<{ element: number; problem: string; remedy: string }> = []
  readonly #label: string
  readonly #serviceModels: number[] = []

  constructor({ index, label }: SourceDocument) {
    this.index = index
    this.#label = label
    for (let element = ROOT; element < index.after(ROOT); element++) {
      if (index.localName(element).toLowerCase() === 'system.servicemodel') this.#serviceModels.push(element)
    }
  }

  report(element: number, problem: string, remedy = 'correct the file'): undefined {
    this.#problems.push({ element, problem, remedy })
  }

  /** Reads something that an option can replace. Its problems get that `remedy`, or are dropped if it is `null`. */
  replaceable<T>(remedy: string | null, read: () => T): { value: T; isSound: boolean } {
    const earlier = this.#problems
    const found = (this.#problems = [] as typeof earlier)
    const value = read()
    this.#problems = earlier
    if (remedy !== null) for (const { element, problem } of found) this.report(element, problem, remedy)
    return { value, isSound: found.length === 0 }
  }

  /** Throws one error that lists every problem, also as its `problems`. */
  finish(): void {
    const distinct = new Map(this.#problems.map(one => [`${one.element} ${one.problem} ${one.remedy}`, one]))
    const problems: ConfigProblem[] = [...distinct.values()]
      .map(({ element, problem, remedy }) => ({ line: this.index.line(element), message: `${problem}; ${remedy}` }))
      .sort((a, b) => a.line - b.line)
    if (problems.length === 0) return
    const list = problems.map(({ line, message }) => `\n  line ${line}: ${message}`).join('')
    throw Object.assign(new Error(`Cannot use the routing configuration in ${this.#label}:${list}`), {
      code: 'SOAP_KIT_WCF_CONFIG',
      problems
    })
  }

  /** The elements at a path below system.serviceModel. */
  section(name: string, ...path: string[]): number[] {
    // A section saved on its own, for configSource, is the root of its file.
    const sections =
      this.index.localName(ROOT) === name
        ? [ROOT]
        : this.#serviceModels.flatMap(model => this.index.children(model, '*', name))
    for (const section of sections) {
      const source = this.attribute(section, 'configSource')
      if (source !== undefined) {
        this.report(
          section,
          `<${name}> is in another file (configSource="${source}")`,
          'load the configuration by its path, with that file in or below its folder'
        )
      }
    }
    return path.reduce((parents, child) => parents.flatMap(parent => this.index.children(parent, '*', child)), sections)
  }

  /** The entries of a collection. Any other child is reported. */
  entries(parents: number[], ...names: string[]): number[] {
    let entries: number[] = []
    for (const child of parents.flatMap(parent => this.index.children(parent))) {
      const name = this.index.localName(child)
      if (names.includes(name)) entries.push(child)
      else if (name === 'clear') entries = []
      else if (name === 'remove') entries = entries.filter(entry => !this.#isRemoved(entry, child))
      else this.report(child, `<${name}> is not supported here`, `expected <${names.join('> or <')}>`)
    }
    return entries
  }

  #isRemoved(entry: number, removal: number): boolean {
    const keys = this.index.attributesOf(removal).map(row => this.index.attributeName(row).localName)
    return keys.length > 0 && keys.every(key => this.attribute(entry, key) === this.attribute(removal, key))
  }

  /** An empty attribute counts as absent, as it does in WCF. */
  attribute(element: number, name: string): string | undefined {
    return this.index.attribute(element, name)?.trim() || undefined
  }

  required(element: number, name: string): string | undefined {
    return this.attribute(element, name) ?? this.report(element, `<${this.index.localName(element)}> has no ${name}`)
  }

  child(element: number, name: string): number {
    return this.index.child(element, '*', name)
  }

  allowOnly(element: number, ...names: string[]): void {
    for (const row of element === NONE ? [] : this.index.attributesOf(element)) {
      const { localName } = this.index.attributeName(row)
      if (this.index.attributeNamespace(row) === '' && !names.includes(localName)) {
        this.report(element, `<${this.index.localName(element)}> has the unknown attribute ${localName}`)
      }
    }
  }

  byName(elements: number[], kind: string, attribute = 'name'): Map<string, number> {
    const named = new Map<string, number>()
    for (const element of elements) {
      const name = this.required(element, attribute)
      if (name === undefined) continue
      if (named.has(name)) this.report(element, `duplicate ${kind} "${name}"`)
      else named.set(name, element)
    }
    return named
  }

  /** The element that an attribute names. A dangling name is reported. */
  lookUp(
    named: Map<string, number>,
    kind: string,
    from: number,
    name: string | undefined,
    remedy?: string
  ): number | undefined {
    return name === undefined
      ? undefined
      : (named.get(name) ?? this.report(from, `the ${kind} "${name}" is not defined`, remedy))
  }
}
