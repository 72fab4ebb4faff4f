import t from 'tap'
import { SoapFault } from 'fastify-soap-kit'
import { DEFAULT_LIMITS } from '../../../dist/lib/message/xml/limits.js'
import { verifyMessage } from '../../../dist/lib/security/ws-security/receive.js'
import { unwrap } from '../../../dist/lib/security/ws-security/unwrap.js'
import { loadIdentity } from '../../../dist/lib/security/x509/pem.js'
import { Trust } from '../../../dist/lib/security/x509/trust.js'
import { mutate, pick, seeded } from '../../fuzz/generate.js'
import { read } from '../../helpers/messages.js'
import { der, usualParties } from '../../helpers/pki.js'
import { binaryToken, encrypt, signed } from '../../helpers/ws-security.js'

t.setTimeout(300_000)

const { ca, client, server } = usualParties()
const trust = new Trust('test', { trust: ca.cert }, false)
const identity = loadIdentity('test', server.identity)
const policy = { require: ['Body', 'Timestamp'], identity, mustBeEncrypted: false, allowLegacy: [], tolerance: 300 }

/** The arguments that the app would get, or `undefined` for the one refusal. Any other error fails the test. */
async function outcomeOf(text) {
  let message
  try {
    message = read(text)
  } catch (error) {
    if (error instanceof SoapFault) return undefined
    throw error
  }
  try {
    unwrap(message, (await verifyMessage(message, trust, policy, DEFAULT_LIMITS)).content)
  } catch (error) {
    if (error.status === 401) return undefined
    throw new Error(text, { cause: error })
  }
  return JSON.stringify([message.bodyElement, message.args])
}

/** Drops, copies or moves a whole element, or changes a few characters. */
function rearrange(random, text) {
  const tags = [...text.matchAll(/<([\w:]+)[^>]*?(\/?)>/g)]
  const { 0: tag, 1: name, 2: isEmpty, index: start } = pick(random, tags)
  const end = isEmpty ? start + tag.length : text.indexOf(`</${name}>`, start) + name.length + 3
  const rest = random() < 0.5 ? text : text.slice(0, start) + text.slice(end)
  const at = (pick(random, [...rest.matchAll(/>/g)])?.index ?? 0) + 1
  return pick(random, [
    () => rest,
    () => rest.slice(0, at) + text.slice(start, end) + rest.slice(at),
    () => rest.slice(0, at) + text.slice(start, end).replace('>2<', '>9<') + rest.slice(at),
    () => mutate(random, text, ['<!---->', ' ', '9', ' Id="body"', ' xmlns=""', '#', 'A'])
  ])()
}

t.test('a changed message is refused, or means what it meant', async t => {
  const originals = [signed(client), encrypt(signed(client), server, { layout: 'list apart' })]
  const meant = await outcomeOf(originals[0])
  const counts = new Map()
  for (let seed = 0; seed < Number(process.env.CASES ?? 2000); seed++) {
    const random = seeded(seed)
    const once = rearrange(random, pick(random, originals))
    const outcome = await outcomeOf(random() < 0.5 || !/<\w+>/.test(once) ? once : rearrange(random, once))
    counts.set(outcome, (counts.get(outcome) ?? 0) + 1)
  }
  t.same([...counts.keys()].sort(), [meant, undefined])
  t.ok(counts.get(meant) > 50 && counts.get(undefined) > 500, JSON.stringify([...counts.values()]))
})

t.test('a certificate with any one byte changed is refused', async t => {
  const path = der(0x30, ca.raw, client.raw)
  const text = signed(client, { token: binaryToken(path, 'path') })
  const accepted = []
  // Only the signer's: the path's copy of the CA is not the one that is trusted.
  for (let at = path.length - client.raw.length; at < path.length; at++) {
    const changed = Buffer.from(path.map((byte, i) => (i === at ? byte ^ 0x10 : byte)))
    if (await outcomeOf(text.replace(path.toString('base64'), changed.toString('base64')))) accepted.push(at)
  }
  t.same(accepted, [])
  t.ok(await outcomeOf(text))
})
