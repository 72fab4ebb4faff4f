import t from 'tap'
import { parseMediaType } from '../../../dist/lib/message/http/media-type.js'
import { readMultipart } from '../../../dist/lib/message/mime/multipart.js'
import { PartScanner } from '../../../dist/lib/message/mime/part-scanner.js'
import { pick, seeded } from '../../fuzz/generate.js'

const MAX_PARTS = 4
const USUAL = ['QUJD', 'abc', '\r\n', '\n', '\r', '-', '--', '\r\n--', '\r\n--ed', 'x--edge', ' ', '=']
const RARE = ['\r\n--edge', '\r\n--edge-', '\n--edge\n', '\r\n--edge--', 'A'.repeat(17_000)]
const HEADERS = ['Content-Transfer-Encoding: base64', 'Content-Type: text/xml', 'X: a\r\n b']
const RARE_HEADERS = ['Content-Transfer-Encoding: rot13', 'no header', `X: ${'a'.repeat(16_360)}`]

function generate(random) {
  const some = (most, make) => Array.from({ length: Math.floor(random() * (most + 1)) }, make).join('')
  const mostly = (usual, rare) => pick(random, random() < 0.94 ? usual : rare)
  const eol = () => mostly(['\r\n'], ['\n'])
  const text = () => some(4, () => mostly(USUAL, RARE))
  const part = (_, i) =>
    `--edge${mostly([''], [' \t', ' '.repeat(16_384), ' '.repeat(16_385)])}${eol()}` +
    `Content-ID: <${mostly([i], [0, 'cid:0', 'other'])}>${eol()}` +
    some(1, () => mostly(HEADERS, RARE_HEADERS) + eol()) +
    mostly([eol()], ['']) +
    text() +
    eol()
  const body = `${pick(random, ['', text() + eol()])}${some(5, part)}--edge${mostly(['--'], ['', '-'])}${mostly(['', eol()], [text()])}`
  return Buffer.from(body)
}

function outcomeOf(read) {
  try {
    return read()
  } catch (error) {
    if (error.reason === undefined) throw error
    return 'refused'
  }
}

t.test('a body is judged and parted alike, wherever it is cut into chunks', async t => {
  const random = seeded(20)
  const counts = { refused: 0, accepted: 0 }
  const disagreements = []
  for (let run = 0; run < 5000; run++) {
    const body = generate(random)
    const mediaType = parseMediaType(`multipart/related; boundary=edge${pick(random, ['', '; start="<0>"'])}`)
    const whole = outcomeOf(() => {
      const { root, attachments, rootEnd } = readMultipart(body, mediaType, MAX_PARTS)
      const scanner = new PartScanner(mediaType, MAX_PARTS)
      scanner.push(body, true)
      return { parts: [root, ...attachments].length, rootEnd, spans: scanner.spans, isIntact: true }
    })
    const chunked = outcomeOf(() => {
      const scanner = new PartScanner(mediaType, MAX_PARTS)
      const longest = body.length > 2000 ? 5000 : pick(random, [1, 3, 40])
      const passed = []
      let at = 0
      while (at < body.length && !scanner.isClosed) {
        passed.push(scanner.push(body.subarray(at, (at += 1 + Math.floor(random() * longest)))))
      }
      if (!scanner.isClosed) passed.push(scanner.push(Buffer.alloc(0), true))
      const { spans, root = spans[0], held } = scanner
      const isIntact =
        Buffer.concat([...passed, held, body.subarray(at)]).equals(body) && /^\s*--edge--/.test(held.toString())
      return { parts: spans.length, rootEnd: root.end, spans, isIntact }
    })
    counts[whole === 'refused' ? 'refused' : 'accepted']++
    if (JSON.stringify(whole) !== JSON.stringify(chunked)) disagreements.push(body.toString().slice(0, 500))
  }
  t.same(disagreements.slice(0, 3), [])
  t.ok(counts.accepted > 1000 && counts.refused > 1000, JSON.stringify(counts))
})
