// Works out a complex type's members from its content model.
import { interned, type QName } from '../../message/xml/qname.js'
import {
  declareElement,
  type ComplexType,
  type ElementDeclaration,
  type Group,
  type Occurs,
  type Particle,
  type Type
} from './model.js'

const counted = new WeakMap<Group, Map<string, Occurs>>()

/** How often each name can occur in a particle. */
export function occurrences(particle: Particle): Map<string, Occurs> {
  if (particle.kind === 'wildcard') return new Map()
  if (particle.kind === 'element') return new Map([[particle.declaration.name.localName, particle]])
  let counts = counted.get(particle)
  if (counts === undefined) counted.set(particle, (counts = countGroup(particle)))
  return counts
}

function countGroup(group: Group): Map<string, Occurs> {
  const isChoice = group.kind === 'choice'
  const sums = new Map<string, Occurs & { branches: number }>()
  for (const inner of group.particles) {
    for (const [name, { min, max }] of occurrences(inner)) {
      const sum = sums.get(name)
      if (sum === undefined) {
        sums.set(name, { min, max, branches: 1 })
        continue
      }
      sum.min = isChoice ? Math.min(sum.min, min) : sum.min + min
      sum.max = isChoice ? Math.max(sum.max, max) : sum.max + max
      sum.branches++
    }
  }
  for (const sum of sums.values()) {
    sum.min *= isChoice && sum.branches < group.particles.length ? 0 : group.min
    sum.max *= group.max
  }
  return sums
}

function addDeclaration(type: ComplexType, declaration: ElementDeclaration, isAlternative: boolean): void {
  const { localName, namespace } = declaration.name
  const known = type.members.get(localName)
  if (known !== undefined) {
    type.isFlat = false
    type.hasFreeOrder = true
    const all = known.namesakes ?? [known.declaration]
    if (all.every(({ name }) => name.namespace !== namespace)) known.namesakes = [...all, declaration]
    return
  }
  const { min, max } = occurrences(type.content).get(localName)!
  const key = interned(localName)
  const place = type.members.size
  const member = { key, declaration, namesakes: undefined, min, max, isArray: max > 1, place, type: undefined }
  type.members.set(key, member)
  if (min > 0) type.required.push(member)
  if (max > 1 && !isAlternative) type.alwaysArrays.push(key)
}

export function complexType(particles: Particle[], rest: Partial<ComplexType> = {}): ComplexType {
  const type: ComplexType = {
    kind: 'complex',
    name: undefined,
    base: undefined,
    isAbstract: false,
    content: { kind: 'sequence', min: 1, max: 1, particles },
    members: new Map(),
    alwaysArrays: [],
    required: [],
    isFlat: true,
    hasFreeOrder: false,
    attributes: new Map(),
    expectedAttributes: [],
    hasOpenAttributes: false,
    text: undefined,
    mixed: false,
    wildcards: [],
    item: undefined,
    documentation: undefined,
    ...rest
  }
  type.expectedAttributes = [...type.attributes].filter(([, { isRequired, preset }]) => isRequired || preset)
  const visit = (particle: Particle, isAlternative: boolean): void => {
    if (particle.kind === 'wildcard') return void type.wildcards.push(particle)
    if (particle.kind === 'element') return addDeclaration(type, particle.declaration, isAlternative)
    const isChoice = particle.kind === 'choice'
    if (isChoice || particle.min !== 1 || particle.max !== 1) type.isFlat = false
    if (particle.max > 1 && occurrences(particle).size > 1) type.hasFreeOrder = true
    for (const inner of particle.particles) visit(inner, isAlternative || (isChoice && particle.max === 1))
  }
  visit(type.content, false)
  return type
}

export const encodedArray = (item: ElementDeclaration, name?: QName): ComplexType => complexType([], { name, item })

export const itemOf = (type: () => Type): ElementDeclaration =>
  declareElement({ namespace: '', localName: 'item' }, type)

/** The element's only member, if that repeats: such an element may be given as the list. */
export function wrapsList(type: ComplexType): boolean {
  return type.members.size === 1 && type.alwaysArrays.length === 1
}
