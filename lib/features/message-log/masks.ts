import { MASK } from '../../security/masking/mask-markup.js'
import type { Redactor } from '../../security/redact.js'

/** How the parts of one record are masked. */
export interface Masks {
  redactor: Redactor
  body: (text: string) => string
  /** `undefined` if JSON is left out. `name` is what the text stands for. */
  json: ((text: string, name?: string) => string) | undefined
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
export function masksOf(redactor: Redactor, isConfidential: boolean, logsJson: boolean): Masks {
  const mask = (text: string): string => redactor.xml(text)
  const json: Masks['json'] = (text, name) => (isConfidential ? text && MASK : redactor.json(text, name))
  const shared = { redactor, json: logsJson ? json : undefined }
  return isConfidential
    ? { ...shared, body: text => mask(withoutBody(text)), error: () => MASK }
    : { ...shared, body: mask, error: mask }
}
