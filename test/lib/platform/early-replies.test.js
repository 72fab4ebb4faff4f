import { once } from 'node:events'
import net from 'node:net'
import t from 'tap'
import { keepEarlyReplies } from '../../../dist/lib/platform/internals/early-replies.js'
import { socketServer } from '../../helpers/endpoints.js'
import { HOST } from '../../helpers/http.js'

t.test("a socket's _write and _writev can keep a failed write from destroying an unread reply", async t => {
  for (const pieces of [['one'], ['one', 'two']]) {
    const { url } = await socketServer(t, peer =>
      peer.once('data', () => {
        // All in one turn, so that the write fails before the reply can be read.
        peer.write('reply')
        peer.resetAndDestroy()
        socket.cork()
        for (const piece of pieces) socket.write(piece)
        socket.uncork()
      })
    )
    const socket = net.connect(new URL(url).port, HOST)
    t.teardown(() => socket.destroy())
    keepEarlyReplies(socket)
    socket.write('request')
    t.equal(String(await once(socket, 'data')), 'reply')
  }
})
