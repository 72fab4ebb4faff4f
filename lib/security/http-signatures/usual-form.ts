// Nearly every signer sends one signature, already written as RFC 8941 would serialise it. Reading that form directly
// spares a parse and a serialisation, which cost more than the hashes do. Any other form is left to structured-headers.
import type { BareItem, InnerList, Item } from 'structured-headers'

const KEY = '[a-z][a-z\\d_-]*'
const PLAIN_STRING = '"[\\x20\\x21\\x23-\\x5B\\x5D-\\x7E]*"'
const PARAMETER = `;(${KEY})=(?:(0|[1-9]\\d{0,14})|(${PLAIN_STRING}))`
const INPUT = new RegExp(`^(${KEY}=)\\(("[\\w@-]+"(?: "[\\w@-]+")*)\\)((?:${PARAMETER})*)$`)
const EACH_PARAMETER = new RegExp(PARAMETER, 'g')
const SHA_256_BYTES = /^:[A-Za-z\d+/]{42}[AEIMQUYcgkosw048]=:$/
const NO_PARAMETERS = new Map<string, never>()

export interface LabelledSignature {
  input: InnerList
  /** The input as the signature base has it. */
  serializedInput: string
  signature: Buffer
}

/** Takes the two headers. Returns `undefined` unless both have the usual form. */
export function readUsualForm(inputHeader: unknown, signatureHeader: unknown): LabelledSignature | undefined {
  const match = typeof inputHeader === 'string' ? INPUT.exec(inputHeader) : null
  if (match === null || typeof signatureHeader !== 'string') return undefined
  const [whole, label, components, written] = match
  const signature = signatureHeader.slice(label.length)
  if (!signatureHeader.startsWith(label) || !SHA_256_BYTES.test(signature)) return undefined

  const parameters = new Map<string, BareItem>()
  EACH_PARAMETER.lastIndex = 0
  for (let found = EACH_PARAMETER.exec(written); found !== null; found = EACH_PARAMETER.exec(written)) {
    const [, name, integer, quoted] = found
    // A repeat would be serialised once.
    if (parameters.has(name)) return undefined
    parameters.set(name, integer === undefined ? quoted.slice(1, -1) : Number(integer))
  }
  return {
    input: [components.split(' ').map((quoted): Item => [quoted.slice(1, -1), NO_PARAMETERS]), parameters],
    serializedInput: whole.slice(label.length),
    signature: Buffer.from(signature.slice(1, -1), 'base64')
  }
}
