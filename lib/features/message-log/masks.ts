import { MASK } from '../../security/masking/mask-markup.js'
import type { Redactor } from '../../security/redact.js'

/** How the parts of one record are masked. */
export interface Masks {
  redactor: Redactor
  body: (text: string) => string
  error: (text: string) => string
}

const ENVELOPE_START = /^\s*(?:<\?xml[^>]*>\s*)?<(?:[^\s<>:]+:)?Envelope[\s>]/
const BODY_START = /<(?:[^\s<>:]+:)?Body(?=[\s>/])/

/** Keeps the SOAP headers. What is no envelope, such as an error page, may quote any part of the message. */
function withoutBody(text: string): string {
  const body = ENVELOPE_START.test(text) ? BODY_START.exec(text) : null
  if (body === null) return text === '' ? '' : MASK
  return `${text.slice(0, body.index)}${body[0]}>${MASK}`
}

/** `isConfidential` is for an exchange that travelled encrypted. Its errors can quote it too. */
export function masksOf(redactor: Redactor, isConfidential: boolean): Masks {
  const mask = (text: string): string => redactor.xml(text)
  return isConfidential
    ? { redactor, body: text => mask(withoutBody(text)), error: () => MASK }
    : { redactor, body: mask, error: mask }
}
