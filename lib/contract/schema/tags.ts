// The tags of elements that need no attributes, made once for each declaration.
import { tagFor } from '../../message/soap/start-tag.js'
import type { ElementDeclaration, Type } from './model.js'

export const hasUnqualified = (type: Type): boolean =>
  type.kind === 'complex' && (type.item?.name ?? type.members.values().next().value?.declaration.name)?.namespace === ''

export function tagsOf(declaration: ElementDeclaration, outer: string): NonNullable<ElementDeclaration['tags']> {
  if (declaration.tags?.outer === outer) return declaration.tags
  const tag = tagFor(declaration.name, outer, hasUnqualified(declaration.type()))
  // Joined, so that each is one flat string and not a tree to walk for every element.
  const [open, empty] = ['>', '/>'].map(end => ['<', tag.name, tag.declaration, end].join(''))
  return (declaration.tags = { outer, inner: tag.inner, open, empty, close: ['</', tag.name, '>'].join('') })
}
