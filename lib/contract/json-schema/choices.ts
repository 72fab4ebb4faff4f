// States which members of an object exclude each other.
import { occurrences } from '../schema/complex-type.js'
import type { ComplexType, Group, Particle } from '../schema/model.js'
import type { JsonSchema } from './json-schema.js'

const leavesOf = (particle: Particle): Array<Exclude<Particle, Group>> =>
  particle.kind === 'element' || particle.kind === 'wildcard' ? [particle] : particle.particles.flatMap(leavesOf)

function canBeEmpty(particle: Particle): boolean {
  if (particle.min === 0 || particle.kind === 'wildcard') return true
  if (particle.kind === 'element') return false
  return particle.kind === 'choice' ? particle.particles.some(canBeEmpty) : particle.particles.every(canBeEmpty)
}

const hasAny = (keys: string[]): JsonSchema =>
  keys.length === 1 ? { required: keys } : { anyOf: keys.map(key => ({ required: [key] })) }

/**
 * A rule for each choice that is made once, between members that stand nowhere else. Any other choice cannot be told
 * from an object's keys, and is checked as the message is written.
 */
export function choicesOf({ content, isFlat }: ComplexType): JsonSchema[] {
  if (isFlat) return []
  const uses = new Map<string, number>()
  for (const leaf of leavesOf(content)) {
    for (const key of occurrences(leaf).keys()) uses.set(key, (uses.get(key) ?? 0) + 1)
  }

  function rule(choice: Group, isOptional: boolean): JsonSchema[] {
    const branches = choice.particles
      .map(branch =>
        leavesOf(branch).flatMap(leaf =>
          leaf.kind === 'element' && !leaf.declaration.isAbstract ? leaf.declaration.name.localName : []
        )
      )
      .filter(keys => keys.length > 0)
    if (branches.length < 2 || branches.flat().some(key => uses.get(key) !== 1)) return []
    const mayLack = isOptional || canBeEmpty(choice) || leavesOf(choice).some(({ kind }) => kind === 'wildcard')
    const names = branches.map(keys => (keys.length === 1 ? keys[0] : `(${keys.join(', ')})`))
    return [
      {
        description: `must have ${mayLack ? 'at most' : 'exactly'} one of ${names.join(', ')}`,
        oneOf: [...branches.map(hasAny), ...(mayLack ? [{ not: hasAny(branches.flat()) }] : [])]
      }
    ]
  }

  function visit(particle: Particle, isOptional: boolean): JsonSchema[] {
    if (particle.kind === 'element' || particle.kind === 'wildcard' || particle.max > 1) return []
    const isChoice = particle.kind === 'choice'
    const inner = particle.particles.flatMap(each => visit(each, isOptional || isChoice || particle.min === 0))
    return isChoice ? [...rule(particle, isOptional), ...inner] : inner
  }
  return visit(content, false)
}
