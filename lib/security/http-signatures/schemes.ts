import { getHashes } from 'node:crypto'
import { check, either, func, listOf, oneOf, required, string, text, variant } from '../../platform/options/check.js'
import * as rules from '../../message/option-rules.js'
import { rfc9421 } from './rfc9421.js'
import type { SignatureScheme } from './scheme.js'
import { amx, bodySignature, standardWebhooks, type BodySignature } from './simple-schemes.js'

export type SchemeOption = 'rfc9421' | 'standard-webhooks' | 'amx' | BodySignature | SignatureScheme

const algorithm = check('a hash such as "sha256"', value => getHashes().includes(value as string))

export const schemeRule = either(
  oneOf('rfc9421', 'standard-webhooks', 'amx'),
  variant('header', { header: rules.headerName, prefix: string, encoding: oneOf('hex', 'base64'), algorithm }),
  variant('read', {
    read: func,
    headers: required(listOf(rules.headerName)),
    sign: func,
    decodeSecret: func,
    algorithm
  })
)

export const coverageRule = listOf(text)

/** `coverage` is the option `require`, which `owner` has. */
export function resolveScheme(owner: string, option: SchemeOption = 'rfc9421', coverage?: string[]): SignatureScheme {
  if (option === 'rfc9421') return rfc9421(coverage)
  if (coverage !== undefined) {
    throw new TypeError(`${owner}.require: expected only with the rfc9421 scheme, as the others fix what they cover`)
  }
  if (typeof option === 'string') return option === 'amx' ? amx : standardWebhooks
  return 'read' in option ? option : bodySignature(option)
}
