// What a charset lacks although iconv-lite writes it. As browsers do, that library takes most East Asian charsets for
// Microsoft's supersets of them, whose additions a strict reader such as Java turns into garbage. Codes that readers
// map to different characters are left out as well: a character reference means the same to all.

interface Repertoire {
  /** Its labels, in lower case and without punctuation. */
  labels: RegExp
  /** Codes and ranges of codes, in hexadecimal. */
  lacks: string
  /** Whether both bytes of a character are above A0. */
  isEuc?: boolean
}

const BIG5_DISPUTED = 'A145 A14E A15A A1C2-A1C3 A1C5 A1E3 A1F2-A1F3 A1FE-A242 A244 A246-A247 A3C0-A3FE'

const REPERTOIRES: Repertoire[] = [
  {
    labels: /^(?:(?:cs|csiso58)?gb2312\d*|euccn|isoir58|chinese)$/,
    lacks: '80 A1A4 A1AA A2A1-A2B0 A2E3 A6D9-A6FE A8BB-A8C4 F8A1-FFFFFFFF',
    isEuc: true
  },
  { labels: /^(?:x?gbk|(?:cp|ms|windows)?936)$/, lacks: '80 A2E3 A892 A8BC A8BF A989-A995 FE50-FEFE' },
  { labels: /^gb18030\d*$/, lacks: 'A8BC 82359037-82359134 84318236-84318335' },
  { labels: /^(?:(?:cs)?(?:euckr|ksc5601\d*)|isoir149|korean)$/, lacks: 'A2E6-A2E8', isEuc: true },
  { labels: /^(?:cs|cn|xx)?big5$/, lacks: `8140-A0FE ${BIG5_DISPUTED} C6A1-C8FE F9D6-FEFE` },
  { labels: /^big5hkscs$/, lacks: `877A-87DF ${BIG5_DISPUTED} C6CF C6D3 C6D5 C6D7 C6DF FB48 FBF9 FC6C FE52` },
  {
    labels: /^(?:(?:cs)?shiftjis\d*|x?sjis\d*|mskanji)$/,
    lacks: '5C 7E 80 815C 8160-8161 817C 8191-8192 81CA 8740-87FC ED40-FCFC'
  },
  { labels: /^(?:(?:windows|ms)31j|(?:cp|ms|windows)?932)$/, lacks: '80' },
  { labels: /^eucjp$/, lacks: 'A1BD A1C1-A1C2 A1DD A1F1-A1F2 A2CC ADA1-ADFE F5A1-FEFE 8FA2B7' },
  { labels: /^tis620\d*$/, lacks: '80-A0' },
  { labels: /^(?:cp|win|windows)?1255$/, lacks: 'CA' },
  { labels: /^(?:cp|ibm|csibm)?856$/, lacks: 'EE FA' },
  { labels: /^(?:macroman|macintosh|mac|csmacintosh)$/, lacks: 'BD DB' }
]

/** Returns a test of whether the code that iconv-lite writes for a character is foreign to the charset. */
export function foreignCodes(label: string): (code: number) => boolean {
  const { lacks, isEuc = false } = REPERTOIRES.find(({ labels }) => labels.test(label)) ?? {}
  const ranges = lacks?.split(' ').map(range => range.split('-').map(hex => parseInt(hex, 16))) ?? []
  return code =>
    (isEuc && code > 0xff && (code >> 8 <= 0xa0 || (code & 0xff) <= 0xa0)) ||
    ranges.some(([first, last = first]) => code >= first && code <= last)
}
