// Judges by its words whether a name stands for a secret. A name that could be either is taken for one.

/** The local part of a name, without case or punctuation. */
export const simplify = (name: string): string =>
  localPart(name)
    .toLowerCase()
    .replace(/[-_.\s]/g, '')

const localPart = (name: string): string => name.slice(Math.max(name.lastIndexOf(':'), name.lastIndexOf('}')) + 1)

const wordsOf = (name: string): string[] =>
  (localPart(name).match(/\p{Lu}+(?!\p{Ll})|\p{Lu}?[\p{Ll}\p{Lo}]+/gu) ?? []).map(word => word.toLowerCase())

const anyOf = (words: string): string => `(?:${words.trim().split(/\s+/).join('|')})`

/** These count anywhere, even inside a word, as names such as `userpassword` and `APIKEY` show no boundaries. */
const STEMS = new RegExp(
  anyOf(`pass(?:word|wd|phrase|code) pwd secret token cookie signature credential authorization sessionid hmac
    (?:api|access|private|session|license|subscription)key`),
  'g'
)
/** Short enough to arise where two other words meet, as in `BranchMachine`. */
const ACCIDENTAL = /^(?:hmac|pwd|token)$/
const OTHER_WORDS = /secretar(?:y|ies|ia)|secretion|secretive|tokeni[sz]er|credentialing|cookiecutter/g

/** These count as the last word of a name, or run together with an owner. */
const NOUNS = anyOf('key pin pass sig nonce auth otp jwt cvv cvc')
const OWNER = anyOf('user admin account card client app login db new old current')
const FORM = anyOf('value data text string material bytes hash code number')
const BARE_NOUN = new RegExp(`^${NOUNS}$`)
const ENDS_IN_NOUN = new RegExp(`(?:(?:^| )${OWNER}?${NOUNS}|key)s?(?: ?${FORM})?$`)
const OTHER_ENDINGS = new RegExp(
  `(?:^| )(?:${anyOf(`primary foreign sort partition row public idempotency routing cache lookup hot mon don tur hoc joc
    whis turn`)} ?key|${anyOf('boarding season day by first')} pass)s?(?: ?${FORM})?$`
)

/** A last word that makes a name one for a fact about a secret. */
const FACT = new RegExp(
  `${anyOf(`required enabled disabled allowed supported expired expires expiry expiration expiresin expiresat expireson
    expiresutc issuedat createdat changedat lifetime ttl timeout type kind format method algorithm version length size
    count amount policy status date time endpoint`)}$`
)
/** Run together, these end too many other words: `passwordupdate`, `passwordonetime`, `secretaccount`. */
const ONLY_AS_WORD = /(?:update|validate|candidate|mandate|onetime|account|discount)$/
const QUESTION = /^(?:[Ii]s|[Hh]as|[Rr]equires?)(?:[A-Z][a-z]|[-_])/

function hasStem(words: string[]): boolean {
  const plain = words.map(word => word.replace(OTHER_WORDS, '-'))
  const boundaries = new Set([0])
  let end = 0
  for (const word of plain) boundaries.add((end += word.length))
  for (const { 0: stem, index: start } of plain.join('').matchAll(STEMS)) {
    const cuts = Array.from({ length: stem.length + 1 }, (_, i) => boundaries.has(start + i))
    if (!ACCIDENTAL.test(stem) || cuts[0] || cuts[stem.length] || !cuts.includes(true)) return true
  }
  return false
}

/** Most names have none of these, and need no closer look. */
const CANDIDATE = new RegExp(`${STEMS.source}|${NOUNS}`)

export function suggestsSecret(name: string): boolean {
  const simple = simplify(name)
  // A UsernameToken is only the wrapper of a Password, and the user's name is worth having.
  if (!CANDIDATE.test(simple) || simple === 'usernametoken') return false
  if ((FACT.test(simple) && !ONLY_AS_WORD.test(simple)) || QUESTION.test(localPart(name))) return false
  const words = wordsOf(name)
  const spaced = words.join(' ')
  return hasStem(words) || BARE_NOUN.test(simple) || (ENDS_IN_NOUN.test(spaced) && !OTHER_ENDINGS.test(spaced))
}

/**
 * How far the children of an element with a secret's name are hidden. `Credentials` is a secret in `parts`, so all are,
 * but for those known to be harmless. `ChangePassword` is only `about` one, so those are that could stand for it.
 */
export type Secrecy = 'parts' | 'about'

const ACTION = anyOf(`change reset set update validate verify check forgot recover revoke delete remove cancel register
  save store add get create issue generate renew request`)
const FETCHES = /^(?:get|create|issue|generate|renew|request|reset|recover|forgot).*(?:response|result|reply)$/
const IS_ACTION = new RegExp(`^${ACTION}(?: |${OWNER}?${STEMS.source})|(?:request|change|reset|update)$`)

export function secrecyOf(name: string): Secrecy {
  const [simple, words] = [simplify(name), wordsOf(name)]
  if (!hasStem(words) && !BARE_NOUN.test(simple)) return 'about'
  return IS_ACTION.test(words.join(' ')) && !FETCHES.test(simple) ? 'about' : 'parts'
}

const STANDS_FOR_IT = new RegExp(
  `^(?:${anyOf('old new current previous confirm repeat retype temp temporary plain raw encrypted')}?` +
    `(?:${FORM}|one|pw|again)?|` +
    anyOf(`confirmation verify verification answer securityanswer hint val content item entry digest salt blob access
      refresh bearer result return arg in param parameter p`) +
    ')\\d*$'
)
const HARMLESS = new RegExp(
  `^(?:${anyOf('user login account client customer tenant')}(?:name|id)?|` +
    anyOf('name email domain realm issuer audience scope role created issued success reason locale language nil') +
    ')$'
)

/** Whether a child or attribute is hidden for what it is part of, where its own name suggests no secret. */
export function inherits(secrecy: Secrecy, name: string): boolean {
  const simple = simplify(name)
  if (secrecy === 'about') return STANDS_FOR_IT.test(simple)
  return !HARMLESS.test(simple) && (!FACT.test(simple) || ONLY_AS_WORD.test(simple))
}
