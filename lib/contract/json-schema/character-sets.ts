// The sets of characters that XML Schema's patterns name, as the inside of a JavaScript character class.

/** The first and last code point of each range, in order. */
type Ranges = number[]

const SPACE = [0x9, 0xa, 0xd, 0xd, 0x20, 0x20]
const BEYOND_GREEK = [
  0x37f, 0x1fff, 0x200c, 0x200d, 0x2070, 0x218f, 0x2c00, 0x2fef, 0x3001, 0xd7ff, 0xf900, 0xfdcf, 0xfdf0, 0xfffd,
  0x10000, 0xeffff
]
const LETTERS = [0x41, 0x5a, 0x5f, 0x5f, 0x61, 0x7a, 0xc0, 0xd6, 0xd8, 0xf6, 0xf8, 0x2ff, 0x370, 0x37d, ...BEYOND_GREEK]
const NAME_START = [0x3a, 0x3a, ...LETTERS]
const NAME_PART = [0x2d, 0x2e, 0x30, 0x3a, 0xb7, 0xb7, 0x300, 0x36f, 0x203f, 0x2040, ...LETTERS].sort((a, b) => a - b)

/** JavaScript knows scripts but not blocks, so those that contracts use are listed. */
const BLOCKS = new Map<string, Ranges>(
  Object.entries({
    BasicLatin: [0, 0x7f],
    'Latin-1Supplement': [0x80, 0xff],
    'LatinExtended-A': [0x100, 0x17f],
    'LatinExtended-B': [0x180, 0x24f],
    CombiningDiacriticalMarks: [0x300, 0x36f],
    Greek: [0x370, 0x3ff],
    Cyrillic: [0x400, 0x4ff],
    Hebrew: [0x590, 0x5ff],
    Arabic: [0x600, 0x6ff],
    Devanagari: [0x900, 0x97f],
    Thai: [0xe00, 0xe7f],
    LatinExtendedAdditional: [0x1e00, 0x1eff],
    GreekExtended: [0x1f00, 0x1fff],
    GeneralPunctuation: [0x2000, 0x206f],
    CurrencySymbols: [0x20a0, 0x20cf],
    CJKSymbolsandPunctuation: [0x3000, 0x303f],
    Hiragana: [0x3040, 0x309f],
    Katakana: [0x30a0, 0x30ff],
    CJKUnifiedIdeographs: [0x4e00, 0x9fff],
    HangulSyllables: [0xac00, 0xd7af],
    HalfwidthandFullwidthForms: [0xff00, 0xffef]
  })
)

const point = (code: number): string =>
  code > 0xffff || (code >= 0xd800 && code <= 0xdfff)
    ? `\\u{${code.toString(16)}}`
    : `\\u${code.toString(16).padStart(4, '0')}`

function written(ranges: Ranges, isComplement: boolean): string {
  const ends = isComplement ? [0, ...ranges.map((end, i) => (i % 2 === 0 ? end - 1 : end + 1)), 0x10ffff] : ranges
  let text = ''
  for (let i = 0; i < ends.length; i += 2) if (ends[i] <= ends[i + 1]) text += `${point(ends[i])}-${point(ends[i + 1])}`
  return text
}

/** For the letter of an escape such as `\d`, or `undefined` if that names no set. */
export function setOfEscape(letter: string): string | undefined {
  const ranges = { s: SPACE, i: NAME_START, c: NAME_PART }[letter.toLowerCase()]
  if (ranges !== undefined) return written(ranges, letter < 'a')
  return { d: '\\p{Nd}', D: '\\P{Nd}', w: '\\p{L}\\p{M}\\p{N}\\p{S}', W: '\\p{P}\\p{Z}\\p{C}' }[letter]
}

/** For `\p{name}` or `\P{name}`. A block that is not listed gives what no RegExp compiles with. */
export function setOfProperty(letter: string, name: string): string {
  const block = name.startsWith('Is') ? BLOCKS.get(name.slice(2)) : undefined
  return block === undefined ? `\\${letter}{${name}}` : written(block, letter === 'P')
}
