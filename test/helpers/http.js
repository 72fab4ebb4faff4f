import { randomInt } from 'node:crypto'
import { once } from 'node:events'
import http from 'node:http'
import net from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { CONTENT_TYPE, envelope } from './soap.js'

export const HOST = '127.0.0.1'

export function requireLoopback(url) {
  if (new URL(url).hostname !== HOST) throw new Error(`${url} is not on ${HOST}`)
  return url
}

/** One request. An array in `body` is sent chunk by chunk, with pauses. */
export function request(url, { method = 'GET', headers = {}, body, agent = false, pause = 5 } = {}) {
  return new Promise((resolve, reject) => {
    const present = Object.fromEntries(Object.entries(headers).filter(([, value]) => value !== undefined))
    const outgoing = http
      .request(requireLoopback(url), { method, headers: present, agent }, response => {
        const chunks = []
        const { localPort } = response.socket
        response
          .on('data', chunk => chunks.push(chunk))
          .on('error', reject)
          .on('end', () => {
            const bytes = Buffer.concat(chunks)
            const count = name =>
              response.rawHeaders.filter((item, i) => i % 2 === 0 && item.toLowerCase() === name).length
            resolve({
              status: response.statusCode,
              headers: response.headers,
              bytes,
              text: bytes.toString(),
              count,
              localPort
            })
          })
      })
      .on('error', reject)
    if (!Array.isArray(body)) return void outgoing.end(body)
    ;(async () => {
      for (const chunk of body) {
        outgoing.write(chunk)
        await sleep(pause)
      }
      outgoing.end()
    })()
  })
}

export const post = (url, body, headers, options) =>
  request(url, { method: 'POST', body, headers: { 'content-type': CONTENT_TYPE['1.1'], ...headers }, ...options })

/** Posts Body content in an envelope. */
export const call = (url, body, { version = '1.1', header, headers, ...options } = {}) =>
  post(url, envelope(body, { version, header }), { 'content-type': CONTENT_TYPE[version], ...headers }, options)

/** Writes bytes to a socket as they are, and reads the first final reply. */
export function replay(url, bytes) {
  return new Promise((resolve, reject) => {
    let received = Buffer.alloc(0)
    const socket = net.connect(new URL(requireLoopback(url)).port, HOST, () => socket.write(bytes))
    function settle(isClosed) {
      const text = received.toString('latin1').replace(/^HTTP\/1\.1 100 [^]*?\r\n\r\n/, '')
      const split = text.indexOf('\r\n\r\n')
      const length = /content-length: (\d+)/i.exec(text.slice(0, split))?.[1]
      const body = Buffer.from(text.slice(split + 4), 'latin1')
      if (!isClosed && (split < 0 || length === undefined || body.length < length)) return
      socket.destroy()
      resolve({
        status: Number(text.slice(9, 12)),
        head: text.slice(0, split),
        text: body.subarray(0, length).toString()
      })
    }
    socket
      .on('data', chunk => {
        received = Buffer.concat([received, chunk])
        settle(false)
      })
      .on('end', () => settle(true))
      .on('error', reject)
  })
}

export async function listen(t, server, scheme = 'http') {
  await once(server.listen(0, HOST), 'listening')
  t.teardown(() => {
    server.closeAllConnections?.()
    server.close()
  })
  return `${scheme}://${HOST}:${server.address().port}`
}

export function answer(response, body = envelope('<Ok/>'), status = 200, headers = {}) {
  response.writeHead(status, { 'content-type': CONTENT_TYPE['1.1'], ...headers }).end(body)
}

/** A backend that records its calls. */
export async function backend(t, respond = response => answer(response), createServer = http.createServer) {
  const calls = []
  const server = createServer(async (incoming, response) => {
    const bytes = Buffer.concat(await incoming.toArray().catch(() => []))
    const received = {
      method: incoming.method,
      url: incoming.url,
      headers: incoming.headers,
      rawHeaders: incoming.rawHeaders,
      bytes,
      text: bytes.toString(),
      socket: incoming.socket
    }
    calls.push(received)
    respond(response, received)
  })
  return { url: `${await listen(t, server, createServer === http.createServer ? 'http' : 'https')}/svc`, calls, server }
}

/** A port that nothing listens on. It is below those that `listen(0)` is given, so no later server can get it by chance. */
export async function freePort() {
  const port = randomInt(20_000, 32_768)
  const server = net.createServer()
  try {
    await once(server.listen(port, HOST), 'listening')
  } catch (error) {
    if (error.code === 'EADDRINUSE') return freePort()
    throw error
  }
  await once(server.close(), 'close')
  return port
}

export const deadUrl = async () => `http://${HOST}:${await freePort()}/svc`

export async function until(condition) {
  for (let i = 0; i < 3000; i++) {
    if (await condition()) return
    await sleep(10)
  }
  throw new Error(`never became true: ${condition}`)
}

/** Runs `task(i)` for each number below `count`, `width` at a time. */
export async function inParallel(count, width, task) {
  let next = 0
  await Promise.all(
    Array.from({ length: width }, async () => {
      while (next < count) await task(next++)
    })
  )
}
