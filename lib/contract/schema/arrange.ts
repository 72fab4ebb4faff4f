// Finds each child its place in a content model that has choices, groups or wildcards.
import type { Child } from '../../message/soap/order.js'
import { occurrences } from './complex-type.js'
import { append } from './globals.js'
import {
  allows,
  type ComplexType,
  type ElementDeclaration,
  type ElementParticle,
  type Group,
  type Particle,
  type Wildcard
} from './model.js'

type Leaf = ElementParticle | Wildcard
/** The outermost repeated group around a particle. */
type Repeating = Group | undefined

export interface Arranged {
  /** A child without a declaration is a wildcard's. */
  placed: Array<{ child: Child; declaration: ElementDeclaration | undefined }>
  /** The keys of required elements that have no value. */
  missing: string[]
  /** Children that no wildcard allows there, though one has taken them. */
  misplaced: Child[]
  leftOver: Child | undefined
}

/** `ordered` follows `$order`, `plain` the schema alone, and `loose` also enters a group whose start is missing. */
type Mode = 'ordered' | 'plain' | 'loose'

const OTHERS = '*'
const starts = new WeakMap<Group, Leaf[]>()

function canBeEmpty(particle: Particle): boolean {
  if (particle.min === 0 || particle.kind === 'wildcard') return true
  if (particle.kind === 'element') return false
  const { kind, particles } = particle
  return kind === 'choice' && particles.length > 0 ? particles.some(canBeEmpty) : particles.every(canBeEmpty)
}

const hasWildcard = (particle: Particle): boolean =>
  particle.kind === 'wildcard' || (particle.kind !== 'element' && particle.particles.some(hasWildcard))

/** The leaves that a particle can begin with. */
function startOf(particle: Particle): Leaf[] {
  if (particle.kind === 'element' || particle.kind === 'wildcard') return [particle]
  let leaves = starts.get(particle)
  if (leaves === undefined) {
    const last = particle.kind === 'sequence' ? particle.particles.findIndex(inner => !canBeEmpty(inner)) : -1
    leaves = particle.particles.slice(0, last < 0 ? undefined : last + 1).flatMap(startOf)
    starts.set(particle, leaves)
  }
  return leaves
}

class Arrangement implements Arranged {
  readonly placed: Arranged['placed'] = []
  readonly missing: string[] = []
  readonly misplaced: Child[] = []
  /** By key, each with its next child last. */
  readonly #waiting = new Map<string, Child[]>()
  /** The children that `$order` lists, the next one last. */
  readonly #due: Child[]

  constructor(
    private readonly type: ComplexType,
    children: Child[],
    private readonly mode: Mode
  ) {
    const reversed = children.toReversed()
    for (const child of reversed) append(this.#waiting, type.members.has(child.key) ? child.key : OTHERS, child)
    this.#due = mode === 'ordered' ? reversed.filter(child => child.isOrdered) : []
    this.#walk(type.content, undefined)
  }

  /** A null needs no place: it may stand for a branch that was not taken. */
  get leftOver(): Child | undefined {
    return [...this.#waiting.values()]
      .flat()
      .find(({ value, isOrdered }) => value !== null || (isOrdered && this.mode === 'ordered'))
  }

  /** The child that a leaf would take now. */
  #next(leaf: Leaf, repeating: Repeating): Child | undefined {
    const child = this.#waiting.get(leaf.kind === 'element' ? leaf.declaration.name.localName : OTHERS)?.at(-1)
    if (child === undefined) return undefined
    // What `$order` does not list must not slip into an earlier round of a group.
    const due = this.#due.at(-1)
    if (due !== undefined && due !== child && (child.isOrdered || (repeating && this.#belongsIn(repeating, due)))) {
      return undefined
    }
    if (this.mode === 'loose' || child.namespace === undefined) return child
    if (leaf.kind === 'wildcard') return allows(leaf, child.namespace) ? child : undefined
    const meant = this.type.members.get(child.key)!.namesakes?.find(({ name }) => name.namespace === child.namespace)
    return meant === undefined || leaf.declaration.name.namespace === child.namespace ? child : undefined
  }

  #belongsIn(group: Group, { key }: Child): boolean {
    return this.type.members.has(key) ? occurrences(group).has(key) : hasWildcard(group)
  }

  #canStart(particle: Particle, repeating: Repeating): boolean {
    return startOf(particle).some(leaf => this.#next(leaf, repeating) !== undefined)
  }

  #walk(particle: Particle, repeating: Repeating): void {
    if (particle.kind === 'element' || particle.kind === 'wildcard') return this.#fill(particle, repeating)
    const outermost = repeating ?? (particle.max > 1 ? particle : undefined)
    for (let round = 0; round < particle.max; round++) {
      const isOptional = round >= particle.min
      if (isOptional && this.mode !== 'loose' && !this.#canStart(particle, outermost)) return
      const [placed, missing] = [this.placed.length, this.missing.length]
      if (particle.kind === 'choice') this.#choose(particle, outermost)
      else if (particle.kind === 'all') this.#walkInAnyOrder(particle, outermost)
      else for (const inner of particle.particles) this.#walk(inner, outermost)
      if (this.placed.length > placed) continue
      if (isOptional) this.missing.length = missing
      return
    }
  }

  #fill(leaf: Leaf, repeating: Repeating): void {
    const declaration = leaf.kind === 'element' ? leaf.declaration : undefined
    const max = declaration === undefined && this.mode === 'loose' ? Infinity : leaf.max
    let count = 0
    for (let child; count < max && (child = this.#next(leaf, repeating)) !== undefined;) {
      this.#waiting.get(declaration?.name.localName ?? OTHERS)!.pop()
      if (this.#due.at(-1) === child) this.#due.pop()
      this.placed.push({ child, declaration })
      if (child.key === '$value') continue
      count++
      if (leaf.kind === 'wildcard' && (count > leaf.max || !allows(leaf, child.namespace!))) this.misplaced.push(child)
      if (
        declaration?.isNillable === false &&
        count <= leaf.min &&
        child.position !== undefined &&
        (child.value ?? null) === null
      ) {
        this.missing.push(`${child.key}[${child.position}]`)
      }
    }
    if (declaration !== undefined && count < leaf.min) this.missing.push(declaration.name.localName)
  }

  /** Takes the branch that has a place for most of what is left, and asks for least besides. */
  #choose(choice: Group, repeating: Repeating): void {
    const score = (branch: Particle): number => {
      const names = [...occurrences(branch).keys()]
      const worth = names
        .map(name => this.#waiting.get(name)?.at(-1))
        .map(child => (child === undefined ? 0 : child.value === null ? 0.001 : 1))
      return worth.reduce<number>((sum, each) => sum + each, 0) - names.length / 1e9
    }
    let branches = choice.particles.filter(branch => this.#canStart(branch, repeating))
    if (this.mode === 'loose') {
      branches = choice.particles.filter(branch => branches.includes(branch) || score(branch) > 0)
    }
    if (branches.length > 0) {
      this.#walk(
        branches.reduce((best, branch) => (score(branch) > score(best) ? branch : best)),
        repeating
      )
    } else if (!canBeEmpty({ ...choice, min: 1 })) {
      const names = startOf(choice).flatMap(leaf =>
        leaf.kind === 'element' && !leaf.declaration.isAbstract ? leaf.declaration.name.localName : []
      )
      this.missing.push(`(${names.slice(0, 10).join(' or ')})`)
    }
  }

  #walkInAnyOrder({ particles }: Group, repeating: Repeating): void {
    const rest = new Set(particles)
    while (rest.size > 0) {
      const due = this.#due.at(-1)
      const isDue = (particle: Particle): boolean => startOf(particle).some(leaf => this.#next(leaf, repeating) === due)
      const [first] = rest
      const next = (due && [...rest].find(isDue)) ?? first
      rest.delete(next)
      this.#walk(next, repeating)
    }
  }
}

/** Follows `$order` where the schema allows it. A wildcard's children must have their `namespace`. */
export function arrange(type: ComplexType, children: Child[]): Arranged {
  const modes: Mode[] = children.some(child => child.isOrdered) ? ['ordered', 'plain'] : ['plain']
  for (const mode of modes) {
    const arranged = new Arrangement(type, children, mode)
    if (arranged.leftOver === undefined) return arranged
  }
  return new Arrangement(type, children, 'loose')
}
