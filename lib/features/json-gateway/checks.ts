// Checks one level of a value against its JSON Schema.
import { createContext, Script } from 'node:vm'
import type { Ajv, ErrorObject, ValidateFunction } from 'ajv'
import type { JsonSchema } from '../../contract/json-schema/json-schema.js'
import { patternsOf, scalarRules } from '../../contract/json-schema/scalar-schema.js'
import { arrayRules, listRules, objectRules } from '../../contract/json-schema/schemas.js'
import type { Occurs } from '../../contract/schema/model.js'
import type { ListShape, ObjectShape, ScalarShape } from '../../contract/shapes/shape.js'
import { excerpt } from '../../message/faults/refusals.js'
import { lazy, lazyModule } from '../../platform/lazy.js'

const loadAjv = lazyModule<{ Ajv: typeof Ajv }>('ajv')

type Subject = ScalarShape | ListShape | ObjectShape | Occurs

export interface Flaw {
  problem: string
  /** The member that it is about, if not the value itself. */
  key?: string
}

function rulesOf(subject: Subject): JsonSchema {
  if (!('kind' in subject)) return arrayRules(subject.min, subject.max)
  return subject.kind === 'scalar'
    ? scalarRules(subject)
    : subject.kind === 'list'
      ? listRules(subject)
      : objectRules(subject)
}

function flawOf(errors: ErrorObject[], subject: Subject): Flaw {
  // The errors of alternatives come before that of their whole.
  const last = errors.at(-1)!
  const { keyword, params, message, instancePath, parentSchema } = last.keyword === 'anyOf' ? errors[0] : last
  const { description, examples, enum: listed } = parentSchema as JsonSchema
  if (keyword === 'required' && instancePath === '') {
    return { problem: 'is required', key: params.missingProperty as string }
  }
  const key = instancePath.split('/').at(1)
  if (keyword === 'oneOf') return { problem: excerpt(description!), key }
  if (keyword === 'enum') return { problem: `must be one of ${excerpt(JSON.stringify(listed).slice(1, -1))}`, key }
  if (keyword !== 'pattern') return { problem: message!, key }
  const { value, builtin } = subject as ScalarShape
  return {
    problem: `must be ${value === 'binary' ? 'base64' : `an xs:${builtin}`}, such as ${JSON.stringify(examples![0])}`
  }
}

/**
 * Each level is compiled when a request first reaches it. An operation's whole schema can lead to thousands of types,
 * which would take seconds to compile, and ajv tries alternatives in a time that is exponential in their depth.
 */
export class Checks {
  readonly #ajv = lazy(
    () =>
      new (loadAjv().Ajv)({
        meta: false,
        validateSchema: false,
        validateFormats: false,
        strict: false,
        strictNumbers: true,
        ownProperties: true,
        verbose: true
      })
  )
  readonly #bySubject = new WeakMap<Subject, ValidateFunction>()
  readonly #byRules = new Map<string, ValidateFunction>()
  readonly #patterns = new WeakMap<ScalarShape, RegExp[]>()

  flawIn(value: unknown, subject: Subject): Flaw | undefined {
    const validate = this.#bySubject.get(subject) ?? this.#compile(subject)
    return validate(value) ? undefined : flawOf(validate.errors!, subject)
  }

  patternsOf(shape: ScalarShape): RegExp[] {
    let patterns = this.#patterns.get(shape)
    if (patterns === undefined) {
      this.#patterns.set(shape, (patterns = patternsOf(shape).map(source => new RegExp(source, 'u'))))
    }
    return patterns
  }

  #compile(subject: Subject): ValidateFunction {
    const rules = rulesOf(subject)
    const key = JSON.stringify(rules)
    const validate = this.#byRules.get(key) ?? this.#ajv().compile(rules)
    this.#byRules.set(key, validate)
    this.#bySubject.set(subject, validate)
    return validate
  }
}

const PATTERN_TIMEOUT = 500
const timed = lazy(() => ({ context: createContext(), script: new Script('run()') }))

/**
 * The first value that does not match its pattern. A pattern that is harmless to an XML validator can make JavaScript
 * backtrack for years, and only a script's timeout can interrupt that.
 */
export function firstMismatch<Item extends { pattern: RegExp; text: string }>(
  items: Item[]
): { item: Item; isTooCostly: boolean } | undefined {
  if (items.length === 0) return undefined
  const { context, script } = timed()
  let next = 0
  let isTooCostly = false
  context.run = (): void => {
    while (next < items.length && items[next].pattern.test(items[next].text)) next++
  }
  try {
    script.runInContext(context, { timeout: PATTERN_TIMEOUT })
  } catch {
    isTooCostly = true
  }
  context.run = undefined
  return next === items.length ? undefined : { item: items[next], isTooCostly }
}
