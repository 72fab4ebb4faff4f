// A worker thread's backend. It writes `workerData` in the middle of a large request, and closes with the rest unread.
import net from 'node:net'
import { parentPort, workerData } from 'node:worker_threads'
import { HOST } from './http.js'

const server = net.createServer({ noDelay: true }, socket => {
  let received = 0
  socket.on('error', () => {})
  socket.on('data', ({ length }) => {
    if ((received += length) < 200_000 || socket.destroyed) return
    socket.write(workerData)
    socket.destroy()
  })
})
server.listen(0, HOST, () => parentPort.postMessage(`http://${HOST}:${server.address().port}/svc`))
