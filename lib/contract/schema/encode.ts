// Writes the Body, the header parts and the fault detail of a message.
import { SOAP, type SoapVersion } from '../../message/soap/namespaces.js'
import { isStructure, writeElements } from '../../message/soap/write.js'
import { Xml } from '../../message/xml/markup.js'
import { kindOf, type Findings } from './findings.js'
import { entryFor, type Body, type Entry } from './parts.js'
import type { TypedWriter } from './writer.js'

/** What the writing of one value shares. */
export interface Encoding {
  findings: Findings
  version: SoapVersion
  writer: (isEncoded: boolean) => TypedWriter
}

const styleOf = (isEncoded: boolean, version: SoapVersion): string =>
  isEncoded ? ` s:encodingStyle="${SOAP[version].encoding}"` : ''

export function writeBody(
  { findings, version, writer }: Encoding,
  { root, parts }: Body,
  isEncoded: boolean,
  value: unknown
): string {
  if (root === undefined) return writer(isEncoded).content.write(parts, value ?? {}, '', 'Body')
  // The empty object that a nil body element is read as.
  if (isStructure(value) && value.$value === null && Object.keys(value).length === 0) {
    if (root.isNillable) return writer(isEncoded).element(root, null, '', styleOf(isEncoded, version))
    value = undefined
  }
  const type = root.type()
  const isText = type.kind === 'simple' || (type.kind === 'complex' && type.text !== undefined)
  if (isText && (value === undefined || value === null)) findings.doubt('is required', '$value')
  return writer(isEncoded).element(root, value ?? (isText ? new Xml('') : {}), '', styleOf(isEncoded, version))
}

function writeEntry({ findings, writer }: Encoding, entry: Entry, key: string, value: unknown, more = ''): string {
  findings.enter(key)
  const markup = writer(entry.isEncoded).element(entry.declaration, value, '', more)
  findings.leave()
  return markup
}

/** The hidden `$headers` of a client's result are a backend's, so they do not go on to the caller unasked. */
export function splitHeaders(result: unknown): [content: unknown, headers: unknown] {
  if (!isStructure(result) || result.$headers === undefined) return [result, undefined]
  const { $headers, ...rest } = Object.getOwnPropertyDescriptors(result)
  return [Object.defineProperties({}, rest), $headers?.enumerable === true ? result.$headers : undefined]
}

export function writeHeaders(encoding: Encoding, entries: Entry[], values: unknown): string {
  if (values === undefined) return ''
  if (!isStructure(values)) throw new TypeError(`expected an object, got ${kindOf(values)}`)
  const written = new Map<Entry, string>()
  for (const [key, value] of Object.entries(values)) {
    if (value === undefined) continue
    const entry = entryFor(entries, key)
    if (entry === undefined) {
      encoding.findings.drop(
        'Header',
        key,
        entries.map(known => known.key)
      )
    } else if (value !== null || entry.declaration.isNillable) {
      written.set(entry, writeEntry(encoding, entry, key, value, styleOf(entry.isEncoded, encoding.version)))
    }
  }
  return entries.map(entry => written.get(entry) ?? '').join('')
}

/**
 * A key is the name of a declared fault or of its element. The content alone will do if only one fault has those
 * members. `namespace` is for the keys that are neither.
 */
export function writeDetail(
  encoding: Encoding,
  faults: Entry[],
  detail: Record<string, unknown>,
  namespace: string
): string {
  const keys = Object.keys(detail).filter(key => detail[key] !== undefined)
  const holders = faults.filter(({ declaration }) => {
    const type = declaration.type()
    return (
      type.kind === 'complex' &&
      keys.length > 0 &&
      keys.every(key => entryFor(faults, key) === undefined && type.members.has(key))
    )
  })
  if (holders.length === 1) return encoding.writer(holders[0].isEncoded).element(holders[0].declaration, detail, '')
  return keys
    .map(key => {
      const fault = entryFor(faults, key)
      return fault === undefined
        ? writeElements({ [key]: detail[key] }, namespace)
        : writeEntry(encoding, fault, key, detail[key])
    })
    .join('')
}
