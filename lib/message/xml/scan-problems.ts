import { excerpt } from '../faults/refusals.js'
import { Problem } from './layout.js'
import type { Limits } from './limits.js'
import type { Name } from './names.js'
import { faultAt, FORBIDDEN_CHARACTER } from './syntax.js'

export const exceeded = (bytes: Buffer, position: number, problem: string): Error =>
  faultAt(bytes, position, problem, 'LimitExceeded')

/** Puts into words what stopped a scan. Only some problems have a name. */
export function faultFor(problem: Problem, bytes: Buffer, position: number, name: Name, limits: Limits): Error {
  const malformed = (words: string): Error => faultAt(bytes, position, words)
  const tooMuch = (words: string): Error => exceeded(bytes, position, words)
  switch (problem) {
    case Problem.UnclosedRoot:
      return malformed('the document ends before its root element does')
    case Problem.UnclosedTag:
      return malformed('the document ends inside a tag')
    case Problem.UnclosedValue:
      return malformed('an attribute value that is never closed')
    case Problem.WrongEndTag:
      return malformed(`an end tag that does not match <${excerpt(name.written)}>`)
    case Problem.StrayCharacter:
      return malformed('an unexpected character in a tag')
    case Problem.ForbiddenCharacter:
      return malformed(FORBIDDEN_CHARACTER)
    case Problem.StrayCdataEnd:
      return malformed('"]]>" outside a CDATA section')
    case Problem.NoValue:
      return malformed('an attribute without a value')
    case Problem.NoQuotes:
      return malformed('an attribute value without quotes')
    case Problem.LessInValue:
      return malformed('"<" in an attribute value')
    case Problem.UnboundPrefix:
      return malformed(`the prefix "${excerpt(name.prefix.text)}" is not bound to a namespace`)
    case Problem.RepeatedAttribute:
      return malformed(`the attribute "${excerpt(name.written)}" is repeated`)
    case Problem.TooDeep:
      return tooMuch(`Elements are nested deeper than the depth limit of ${limits.depth}`)
    case Problem.TooManyAttributes:
      return tooMuch(`An element has more attributes than the attributes limit of ${limits.attributes}`)
    case Problem.TooManyNamespaces:
      return tooMuch(`More namespace declarations are in scope than the namespaces limit of ${limits.namespaces}`)
    case Problem.TooLarge:
      return tooMuch("The scanner's memory cannot hold the document that starts")
  }
}
