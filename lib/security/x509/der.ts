// Finds the boundaries of DER values, for the few fields of a certificate that node:crypto does not show.

export interface DerValue {
  tag: number
  content: Buffer
  /** With its tag and length. */
  whole: Buffer
}

/** The values that stand one after another in `bytes`. */
export function derValues(bytes: Buffer): DerValue[] {
  const values: DerValue[] = []
  for (let start = 0, end; start < bytes.length; start = end) {
    const first = bytes.readUInt8(start + 1)
    const lengthBytes = first < 0x80 ? 0 : first - 0x80
    const content = start + 2 + lengthBytes
    end = content + (first < 0x80 ? first : bytes.readUIntBE(start + 2, lengthBytes))
    if (end > bytes.length) throw new RangeError('A DER value is longer than its container')
    values.push({ tag: bytes[start], content: bytes.subarray(content, end), whole: bytes.subarray(start, end) })
  }
  return values
}

/** The members of the sequence that `bytes` begins with. */
export const derMembers = (bytes: Buffer): DerValue[] => derValues(derValues(bytes)[0].content)
