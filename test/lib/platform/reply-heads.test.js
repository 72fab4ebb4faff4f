import { once } from 'node:events'
import net from 'node:net'
import t from 'tap'
import { request } from 'undici'
import { mendReplyHeads } from '../../../dist/lib/platform/internals/reply-heads.js'
import { socketServer } from '../../helpers/endpoints.js'
import { HOST } from '../../helpers/http.js'

const FINAL = 'HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok'
const UNASKED = `HTTP/1.1 100 Continue\r\n\r\n${FINAL}`

t.test('Node hands a socket its bytes through socket.push()', async t => {
  const { url } = await socketServer(t, socket => socket.once('data', () => socket.end(UNASKED)))
  const socket = net.connect(new URL(url).port, HOST)
  await once(socket, 'connect')
  mendReplyHeads(socket)()
  socket.write('request')
  t.equal(Buffer.concat(await socket.toArray()).toString(), FINAL)
})

t.test('undici by itself still refuses an unasked 100 Continue', async t => {
  const { url } = await socketServer(t, socket => socket.once('data', () => socket.end(UNASKED)))
  await t.rejects(request(url), { code: 'UND_ERR_SOCKET' })
})

t.test('what cannot become a head is not held back', async t => {
  for (const text of ['220 smtp ready\r\n', 'HTTP/1.1 200 OK\n\n', `HTTP/1.1 200 ${'x'.repeat(20_000)}`]) {
    const pushed = []
    const socket = { push: bytes => pushed.push(bytes.toString()) }
    mendReplyHeads(socket)()
    socket.push(Buffer.from(text))
    t.strictSame(pushed, [text])
  }
})
