import { execFile } from 'node:child_process'
import { readFileSync, writeFileSync } from 'node:fs'
import { promisify } from 'node:util'
import t from 'tap'
import { soapEndpoint, xml } from 'fastify-soap-kit'
import { backend } from '../helpers/http.js'

const CHARSETS =
  `GB2312 EUC-CN GBK CP936 GB18030 EUC-KR KS_C_5601-1987 windows-949 Big5 Big5-HKSCS windows-950 Shift_JIS
  SJIS windows-31j EUC-JP TIS-620 windows-874 US-ASCII ISO-8859-1 ISO-8859-2 ISO-8859-5 ISO-8859-6 ISO-8859-7 ISO-8859-8
  ISO-8859-9 ISO-8859-11 ISO-8859-15 windows-1250 windows-1251 windows-1252 windows-1253 windows-1254 windows-1255
  windows-1256 windows-1257 windows-1258 KOI8-R KOI8-U IBM437 IBM850 IBM856 IBM864 IBM866 MacRoman UTF-16`.split(/\s+/)

const range = (first, last) => Array.from({ length: last - first + 1 }, (_, i) => String.fromCodePoint(first + i))
const BASIC_PLANE = [...range(0x20, 0xd7ff), ...range(0xe000, 0xfffd)]

/** Only Hong Kong's charset has characters beyond the basic plane in a table. */
const charactersFor = charset => [...BASIC_PLANE, ...range(0x20000, charset === 'Big5-HKSCS' ? 0x2fa1f : 0x200ff)]

t.setTimeout(180_000)

t.test('Java reads every character as it was sent, in every charset', { timeout: 180_000 }, async t => {
  const folder = t.testdir()
  const service = await backend(t)
  for (const charset of CHARSETS) {
    const endpoint = soapEndpoint({ url: service.url, charset })
    await endpoint.call(xml`<Text>${charactersFor(charset).join('')}</Text>`)
    await endpoint.close()
    writeFileSync(`${folder}/${charset}`, service.calls.pop().bytes)
  }
  await promisify(execFile)('java', [`${import.meta.dirname}/peers/ReadXml.java`, folder])
  for (const charset of CHARSETS) {
    const read = [...readFileSync(`${folder}/${charset}.txt`, 'utf8')]
    const misread = charactersFor(charset).filter((character, i) => read[i] !== character)
    t.strictSame(misread.slice(0, 5), [], charset)
  }
})
