// Finds what a filter asks for and the router's WSDL does not have.
import { ADDRESSING, SOAP } from '../../../message/soap/namespaces.js'
import { formatName, nameMatches, parseName, type QName } from '../../../message/xml/qname.js'
import { contains, operandsOf, type Expression, type Step } from '../../../message/xpath/ast.js'
import { parse, type Namespaces } from '../../../message/xpath/compile.js'
import { toArray } from '../../../platform/options/check.js'
import { nearest } from '../../../platform/options/nearest.js'
import { inNamespace, quoted, someOf } from '../explain/wording.js'
import type { SimpleFilter } from '../filters.js'
import { isStandard, type Vocabulary } from './vocabulary.js'

/** Where a path has got to. A WSDL need not describe header blocks, or what is inside an element of another's. */
type Place = 'Body' | 'described' | 'undescribed'

const ENVELOPES: string[] = Object.values(SOAP).map(({ envelope }) => envelope)
const ENVELOPE_PARTS = ['Envelope', 'Header', 'Body']

/** Without the differences that are easily made by mistake. */
const loosely = (namespace: string): string => namespace.toLowerCase().replace(/^\s*https?:|[/#\s]+$/g, '')

function lacksElement(what: string, name: QName, known: QName[]): string {
  const meant = nearest(name.localName, new Set(known.map(({ localName }) => localName)))
  const offered = new Set(known.filter(({ localName }) => localName === (meant ?? localName)).map(formatName))
  const has = meant === undefined && what === 'element' ? '' : `; it has ${someOf([...offered])}`
  return `the WSDL has no ${what} ${name.localName} ${inNamespace(name.namespace)}${offered.size === 0 ? '' : has}`
}

function isAction(part: Expression): boolean {
  if (part.kind === 'call') return part.name === 'sm:action'
  const test = part.kind === 'path' ? part.steps.at(-1)?.test : undefined
  return (
    test?.kind === 'name' &&
    test.localName === 'Action' &&
    Object.values(ADDRESSING).some(({ namespace }) => namespace === test.namespace)
  )
}

class Search {
  readonly problems = new Set<string>()

  constructor(private readonly wsdl: Vocabulary) {}

  action(action: string): void {
    if (action === '' || this.wsdl.actions.has(action)) return
    const known = [...this.wsdl.actions].filter(other => other !== '')
    const meant = known.find(other => other.endsWith(`/${action}`)) ?? nearest(action, known)
    this.problems.add(
      `the WSDL has no action ${quoted(action)}; it has ${someOf((meant ? [meant] : known).map(quoted))}`
    )
  }

  bodyElement(name: QName): void {
    const known = this.wsdl.bodyElements
    if (!known.some(other => nameMatches(name, other))) this.problems.add(lacksElement('body element', name, known))
  }

  /** Returns the place of the nodes that the expression gives. */
  xpath(part: Expression, context: Place): Place {
    if (part.kind === 'path') {
      const { from } = part
      const start = from === 'root' ? 'described' : from === 'context' ? context : this.xpath(from, context)
      return part.steps.reduce((place, step) => this.#filtered(this.#step(step, place), step.predicates), start)
    }
    if (part.kind === 'filter') return this.#filtered(this.xpath(part.nodes, context), part.predicates)
    const operands = operandsOf(part, false)
    if (part.kind === 'binary' && /^!?=$/.test(part.operator) && operands.some(isAction)) {
      for (const side of operands) if (side.kind === 'literal') this.action(String(side.value))
    }
    const [first, ...others] = operands.map(operand => this.xpath(operand, context))
    return others.every(place => place === first) ? (first ?? context) : 'undescribed'
  }

  #filtered(place: Place, predicates: Expression[]): Place {
    // As in *[local-name() = 'Header'].
    const namesHeader = (part: Expression): boolean => part.kind === 'literal' && part.value === 'Header'
    const inner = predicates.some(predicate => contains(predicate, namesHeader, false)) ? 'undescribed' : place
    for (const predicate of predicates) this.xpath(predicate, inner)
    return inner
  }

  #step({ axis, test }: Step, from: Place): Place {
    if (from === 'undescribed' || axis === 'attribute' || axis === 'namespace') return 'undescribed'
    if (test.kind !== 'name' || test.namespace === null) return 'described'
    const { namespace, localName } = test
    if (ENVELOPES.includes(namespace)) {
      return localName === 'Body' ? 'Body' : localName === 'Envelope' ? 'described' : 'undescribed'
    }

    const { elements, namespaces, isOpen } = this.wsdl
    const namesakes = elements.filter(other => other.localName === (localName ?? other.localName))
    if (namesakes.some(other => other.namespace === namespace)) return 'described'
    const meant = [...namespaces, ...ENVELOPES].find(
      other => other !== namespace && loosely(other) === loosely(namespace)
    )
    const name = { namespace, localName: localName ?? '*' }
    if (meant !== undefined && !namespaces.has(namespace)) {
      this.problems.add(
        `the WSDL has no namespace ${quoted(namespace)}, for ${name.localName}; it has ${quoted(meant)}`
      )
    } else if (namespace === '' && ENVELOPE_PARTS.includes(name.localName)) {
      this.problems.add(
        `a SOAP message has no ${localName} in no namespace; write s11:${localName} or s12:${localName}`
      )
    } else if (
      namespaces.has(namespace) ||
      (from === 'Body' && axis === 'child' && localName !== 'multiRef') ||
      (!isOpen && (namespace === '' || (localName !== null && namesakes.length > 0 && !isStandard(namespace))))
    ) {
      this.problems.add(lacksElement('element', name, elements))
    }
    return 'undescribed'
  }
}

export function unknownNames(
  filters: Array<SimpleFilter<never>>,
  namespaces: Namespaces | undefined,
  wsdl: Vocabulary
): string[] {
  const search = new Search(wsdl)
  for (const filter of filters) {
    if (typeof filter === 'string') search.xpath(parse(filter, namespaces), 'described')
    else if ('action' in filter) for (const action of toArray(filter.action)) search.action(action)
    else if ('element' in filter) for (const name of toArray(filter.element)) search.bodyElement(parseName(name))
  }
  return [...search.problems]
}
