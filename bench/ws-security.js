// CPU for each verification of a message that WSS4J has signed, parsing included: the kit, xml-crypto and WSS4J.
// Usage: node bench/ws-security.js [milliseconds of CPU for each round]
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { DOMParser } from '@xmldom/xmldom'
import { SignedXml } from 'xml-crypto'
import { Message } from '../dist/lib/message/soap/message.js'
import { DEFAULT_LIMITS } from '../dist/lib/message/xml/limits.js'
import { verifyMessage } from '../dist/lib/security/ws-security/receive.js'
import { unwrap } from '../dist/lib/security/ws-security/unwrap.js'
import { Trust } from '../dist/lib/security/x509/trust.js'
import { prepareWss4j } from '../test/interop/peers/wss4j/index.js'
import { median, printTable } from './report.js'
import { order } from './workload.js'

const ROUND = Number(process.argv[2] ?? 500)
/** For each size: how many times dearer xml-crypto must be, and WSS4J's messages for each millisecond of a round. */
const SIZES = [
  { kilobytes: 1, factor: 10, wss4jRate: 8 },
  { kilobytes: 64, factor: 100, wss4jRate: 1 }
]
const POLICY = { require: ['Body', 'Timestamp'], mustBeEncrypted: false, allowLegacy: [], tolerance: 3600 }

function cpuMilliseconds() {
  const { user, system } = process.cpuUsage()
  return (user + system) / 1000
}

/** Ten rounds, as WSS4J's peer runs. The first five are the warm-up. */
async function rounds(verify) {
  const results = []
  while (results.length < 10) {
    const start = cpuMilliseconds()
    let count = 0
    for (; cpuMilliseconds() - start < ROUND; count++) await verify()
    results.push((cpuMilliseconds() - start) / count)
  }
  return results
}

/** With the certificate's chain, and taking the header out, which the others do not do. None checks for a replay. */
async function kit(bytes, trust) {
  const message = Message.read({ bytes, contentType: 'text/xml; charset=utf-8' }, DEFAULT_LIMITS)
  const { index } = message
  unwrap(message, (await verifyMessage(message, trust, POLICY, DEFAULT_LIMITS)).content)
  index.release()
}

function xmlCrypto(bytes, publicCert) {
  const text = bytes.toString()
  const signature = new SignedXml({ publicCert, idMode: 'wssecurity' })
  signature.loadSignature(signature.findSignatures(new DOMParser().parseFromString(text, 'text/xml'))[0])
  if (!signature.checkSignature(text)) throw new Error('xml-crypto has refused the message')
}

const folder = mkdtempSync(join(tmpdir(), 'ws-security-'))
try {
  // The peer's default leaves out the optimising compiler, to start quickly.
  const { wss4j, pem } = await prepareWss4j(folder, { WSS_JAVA_OPTS: '-XX:+UseSerialGC' })
  const [trust, certificate] = [new Trust('bench', { trust: pem('ca.crt') }, false), pem('client.crt')]
  const rows = []
  for (const { kilobytes, factor, wss4jRate } of SIZES) {
    const bytes = Buffer.from(await wss4j('sign', order(kilobytes * 1024).body, 'ttl=3600'))
    const [java, ours, script] = [
      (await wss4j('bench', bytes, `n=${ROUND * wss4jRate}`)).match(/[\d.]+/g).map(Number),
      await rounds(() => kit(bytes, trust)),
      await rounds(() => xmlCrypto(bytes, certificate))
    ].map(results => median(results.slice(5)))
    const isMet = script / ours >= factor && (kilobytes === 1 || ours < java)
    const ratios = [script, java].map(time => (time / ours).toFixed(1))
    rows.push([kilobytes, ...[ours, script, java].map(time => time.toFixed(3)), ...ratios, isMet ? 'met' : 'missed'])
  }
  printTable(
    ['Body (KB)', 'Kit (ms)', 'xml-crypto (ms)', 'WSS4J (ms)', 'xml-crypto / kit', 'WSS4J / kit', 'Target'],
    rows
  )
} finally {
  rmSync(folder, { recursive: true })
}
