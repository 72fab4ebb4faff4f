// Pieces of TypeScript. A contract's names and documentation are someone else's text, so each is escaped here.
const WIDTH = 110

export function literal(value: string | number | bigint | boolean): string {
  if (typeof value === 'bigint') return `${value}n`
  if (typeof value !== 'string') return String(value)
  const escaped = JSON.stringify(value)
    .slice(1, -1)
    .replace(/\\.|['\u2028\u2029]/g, found =>
      found === '\\"'
        ? '"'
        : found === "'"
          ? "\\'"
          : found.length === 2
            ? found
            : `\\u${found.charCodeAt(0).toString(16)}`
    )
  return `'${escaped}'`
}

export const propertyName = (key: string): string => (/^[A-Za-z_$][\w$]*$/.test(key) ? key : literal(key))

/** It starts with a capital, which no keyword does. */
export function identifier(name: string): string {
  const words = name.split(/[^\p{L}\p{Nd}_]+/u).map(word => word.charAt(0).toUpperCase() + word.slice(1))
  return words.join('').replace(/^(?![\p{L}_])/u, '_')
}

export const indented = (text: string): string => text.replace(/^(?=.)/gm, '  ')

export const block = (lines: string[]): string => `{\n${indented(lines.join('\n'))}\n}`

function wrapped(line: string): string[] {
  const lines = ['']
  for (const word of line.split(/\s+/)) {
    const last = lines.at(-1)!
    if (last !== '' && last.length + word.length >= WIDTH) lines.push(word)
    else lines[lines.length - 1] = last === '' ? word : `${last} ${word}`
  }
  return lines
}

/** A doc comment and a line break, or nothing. */
export function comment(...texts: Array<string | undefined>): string {
  const text = texts.filter(each => each).join('\n')
  if (text === '') return ''
  const lines = text
    .replaceAll('*/', '*\\/')
    .replace(/(?<!\w)@/g, '\\@')
    .split('\n')
    .flatMap(line => wrapped(line.trim()))
    .filter((line, i, all) => line !== '' || all[i - 1] !== '')
  return lines.length === 1
    ? `/** ${lines[0]} */\n`
    : `/**\n${lines.map(line => ` * ${line}`.trimEnd()).join('\n')}\n */\n`
}

/** What follows `type Name =`, with an option to a line if they are too many for one. */
export function alternatives(options: string[]): string {
  const line = options.join(' | ')
  return line.length <= WIDTH - 30 || options.length === 1
    ? ` ${line}`
    : `\n${indented(options.map(option => `| ${option}`).join('\n'))}`
}
