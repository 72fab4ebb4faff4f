import type { Call, Expression } from './ast.js'
import { combined, mapped, type Run } from './closures.js'
import { asNumber, asString } from './evaluator.js'
import { remembered, shared } from './reuse.js'
import { indexOf, normalizeSpace, substring, translate, translation } from './strings.js'
import { Meter } from './work.js'

/** A string that is about to be read from end to end, at a number of steps for the call and for each character. */
export function scanned(expression: Expression, steps: number, stepsEach: number): Run<string> {
  const meter = new Meter()
  return mapped(asString(expression), (text, { work }) => {
    work.spend(steps)
    meter.characters(work, text.length, stepsEach)
    return text
  })
}

function compileTranslate([text, from, to]: Expression[]): Run<string> {
  const fixed =
    from.kind === 'literal' && to.kind === 'literal' && typeof from.value === 'string' && typeof to.value === 'string'
      ? translation(from.value, to.value)
      : undefined
  const table = fixed === undefined ? combined(scanned(from, 30, 12), asString(to), translation) : () => fixed
  return combined(scanned(text, 50, 3), table, translate)
}

function compileOwn({ name, args }: Call, first: Expression): Run | undefined {
  const second = args[1]
  const search = <T>(result: (text: string, at: number, part: string) => T): Run<T> =>
    combined(scanned(first, 5, 1), asString(second), (text, part, { work }) => {
      if (part.length > text.length) return result(text, -1, part)
      work.spend(2 * part.length)
      return result(text, indexOf(text, part), part)
    })

  switch (name) {
    case 'contains':
      return search((_, at) => at >= 0)
    case 'substring-before':
      return search((text, at) => text.slice(0, Math.max(0, at)))
    case 'substring-after':
      return search((text, at, part) => (at < 0 ? '' : text.slice(at + part.length)))
    case 'starts-with':
      return combined(asString(first), asString(second), (text, part, { work }) => {
        if (part.length > text.length) return false
        work.spend(part.length)
        return text.startsWith(part)
      })
    case 'concat':
      // Joining is free, but whatever reads the result copies it first.
      return args.map(arg => scanned(arg, 5, 1 / 3)).reduce((a, b) => combined(a, b, (x, y) => x + y))
    case 'substring': {
      const length: Run<number | undefined> = args.length > 2 ? asNumber(args[2]) : () => undefined
      const [text, start] = [asString(first), asNumber(second)]
      return (...context) => substring(text(...context), start(...context), length(...context))
    }
    case 'translate':
      return compileTranslate(args)
    default:
      return undefined
  }
}

/** Returns `undefined` for a call of any other function. */
export function compileStringCall(call: Call, first: Expression): Run | undefined {
  if (call.name === 'string-length') return mapped(asString(first), text => text.length)
  if (call.name === 'normalize-space') return shared('normalized', first, mapped(scanned(first, 30, 3), normalizeSpace))
  const run = compileOwn(call, first)
  return run && remembered(call, run)
}
