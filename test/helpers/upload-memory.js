import { fork } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import http from 'node:http'
import { answer, HOST } from './http.js'
import { CLOSING, opening, startUpload } from './uploads.js'

async function upload(url, megabytes) {
  const megabyte = randomBytes(1e6)
  const outgoing = startUpload(url, { 'content-length': opening().length + megabytes * 1e6 + CLOSING.length })
  outgoing.write(opening())
  for (let i = 0; i < megabytes; i++) await new Promise(resolve => outgoing.write(megabyte, resolve))
  await outgoing.end(CLOSING).reply
}

/** Returns the router's resident megabytes before and at most, and the size of each attachment that was delivered. */
export async function measureUploads({ count, megabytes, ...options }) {
  const received = []
  const sink = http.createServer((incoming, response) => {
    let length = -opening().length - CLOSING.length
    incoming
      .on('data', chunk => (length += chunk.length))
      .on('end', () => {
        received.push(length / 1e6)
        answer(response)
      })
  })
  await once(sink.listen(0, HOST), 'listening')
  const settings = JSON.stringify({ ...options, url: `http://${HOST}:${sink.address().port}` })
  const router = fork(new URL('upload-router.js', import.meta.url), [settings], { execArgv: [] })
  try {
    const [{ port, megabytes: idle }] = await once(router, 'message')
    await Promise.all(Array.from({ length: count }, () => upload(`http://${HOST}:${port}`, megabytes)))
    router.send('report')
    const [{ megabytes: peak }] = await once(router, 'message')
    return { idle, peak, received }
  } finally {
    router.kill()
    sink.close()
  }
}
