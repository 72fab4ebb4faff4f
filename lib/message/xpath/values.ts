// XPath 1.0's conversions (sections 4.2 and 4.4).

export function stringToNumber(text: string): number {
  return /^[ \t\r\n]*-?(?:\d+(?:\.\d*)?|\.\d+)[ \t\r\n]*$/.test(text) ? Number(text) : NaN
}

/** JavaScript's digits, but never with an exponent. */
export function numberToString(value: number): string {
  const match = /^(-?)(\d)\.?(\d*)e([+-]\d+)$/.exec(String(value))
  if (match === null) return String(value)
  const [, sign, first, rest] = match
  const exponent = Number(match[4])
  return exponent < 0
    ? `${sign}0.${'0'.repeat(-exponent - 1)}${first}${rest}`
    : sign + (first + rest).padEnd(exponent + 1, '0')
}
