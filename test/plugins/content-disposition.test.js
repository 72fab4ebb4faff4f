import t from 'tap'
import { scenario } from '../helpers/apps.js'
import { rawBackend, toOne } from '../helpers/endpoints.js'
import { call } from '../helpers/http.js'
import { add, envelope } from '../helpers/soap.js'

scenario(t, 'a Content-Disposition that is not ASCII keeps its bytes', async (t, start) => {
  const value = 'attachment; filename="Rechnung-März-東京.xml"'
  const inspecting = { messageInspector: { beforeReply() {} }, messageLog: { sink() {} } }
  for (const body of [envelope('<Ok/>'), envelope(`<Ok>${'x'.repeat(100_000)}</Ok>`)]) {
    const bytes = `HTTP/1.1 200 OK\r\nContent-Type: text/xml\r\nContent-Length: ${body.length}\r\nContent-Disposition: ${value}\r\n\r\n${body}`
    const service = await rawBackend(t, socket => socket.write(bytes))
    for (const plugins of [{}, inspecting]) {
      const reply = await call((await start({ ...plugins, ...toOne(service.url) })).url, add())
      t.strictSame(
        [reply.status, reply.text === body, Buffer.from(reply.headers['content-disposition'], 'latin1').toString()],
        [200, true, value]
      )
    }
  }
})
