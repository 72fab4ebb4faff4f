// Translates XML Schema's regular expressions, which look like JavaScript's but mean other things.
import { setOfEscape, setOfProperty } from './character-sets.js'

const TOKEN = /\\[pP]\{[^}]*\}|\\.|\{\d+(?:,\d*)?\}|./gsu

export const escapeRegExp = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&')

function setOf(token: string): string | undefined {
  if (token[0] !== '\\' || token.length === 1) return undefined
  return token[2] === '{' ? setOfProperty(token[1], token.slice(3, -1)) : setOfEscape(token[1])
}

/** Escapes that only other dialects have, such as `\b` and `\x41`, are not guessed at. */
function character(token: string): string {
  if (/^\\[nrt]$/.test(token)) return token
  if (/^\\[\dA-Za-z]?$/.test(token)) throw new SyntaxError(`XML Schema has no escape ${token}`)
  return escapeRegExp(token.replace(/^\\/, ''))
}

/** Takes tokens up to the end of a class. JavaScript has subtraction only in a mode that JSON Schema lacks. */
function characterClass(tokens: string[]): string {
  const member = (token: string): string => (/^\\?-$/.test(token) ? '\\-' : character(token))
  let inside = tokens[0] === '^' ? tokens.shift()! : ''
  for (let token = tokens.shift(); token !== ']'; token = tokens.shift()) {
    if (token === undefined) throw new SyntaxError('A character class does not end')
    if (token === '-' && tokens[0] === '[') {
      tokens.shift()
      const subtracted = characterClass(tokens)
      tokens.shift()
      return `(?:(?!${subtracted})[${inside}])`
    }
    const set = setOf(token)
    const [dash, last = ']'] = tokens
    const isRange = set === undefined && dash === '-' && last !== ']' && last !== '[' && setOf(last) === undefined
    inside += set ?? (isRange ? `${member(token)}-${member(tokens.splice(0, 2)[1])}` : member(token))
  }
  return `[${inside}]`
}

/** The source of an unanchored RegExp with the `u` flag, or `undefined` for a pattern that cannot be translated. */
export function translatePattern(pattern: string): string | undefined {
  const tokens = [...(pattern.match(TOKEN) ?? [])]
  let source = ''
  try {
    for (let token = tokens.shift(); token !== undefined; token = tokens.shift()) {
      const set = setOf(token)
      if (set !== undefined) source += `[${set}]`
      else if (token === '[') source += characterClass(tokens)
      else if (token === '.') source += '[^\\n\\r]'
      else source += /^(?:[()|?*+]|\{.+)$/.test(token) ? token : character(token)
    }
    new RegExp(source, 'u')
    return source
  } catch {
    return undefined
  }
}
