// Opens sockets to one backend: directly, to a proxy, or through a proxy's tunnel.
import { once } from 'node:events'
import { request, type IncomingMessage } from 'node:http'
import net from 'node:net'
import tls from 'node:tls'
import { hostOf, portOf, type Proxy } from './proxy.js'
import type { TlsOptions } from './tls-options.js'

/** A proxy's refusal of a tunnel. */
const refusedTunnel = (status: number | undefined): Error =>
  Object.assign(new Error(`the proxy answered CONNECT with HTTP ${status}`), { code: `PROXY_${status}` })

async function established<S extends net.Socket>(socket: S, event: string, signal: AbortSignal): Promise<S> {
  // An error may come before the next owner of the socket listens.
  socket.on('error', () => {})
  try {
    await once(socket, event, { signal })
    return socket.setNoDelay(true).setKeepAlive(true, 60_000)
  } catch (error) {
    socket.destroy()
    throw error
  }
}

function openPlain(url: URL, signal: AbortSignal): Promise<net.Socket> {
  const options = { host: hostOf(url), port: portOf(url), highWaterMark: 65_536 }
  return established(net.connect(options), 'connect', signal)
}

function connectSecurely(url: URL, options: tls.ConnectionOptions): tls.TLSSocket {
  const host = hostOf(url)
  // SNI takes no address.
  const servername = options.servername ?? (net.isIP(host) === 0 ? host : undefined)
  return tls.connect({ ALPNProtocols: ['http/1.1'], ...options, servername, host, port: portOf(url) })
}

export class Dialer {
  /** The proxy that takes the requests themselves. Many proxies allow a tunnel only to port 443. */
  readonly relay: Proxy | undefined
  #resumable: { servername: string | undefined; session: Buffer } | undefined

  constructor(
    readonly backend: URL,
    private readonly tlsOptions: TlsOptions | undefined,
    private readonly proxy: Proxy | undefined
  ) {
    this.relay = backend.protocol === 'http:' ? proxy : undefined
  }

  /** `hostName` is that of a Host header that the app has set. */
  async dial(hostName: string | undefined, signal: AbortSignal): Promise<net.Socket> {
    const { backend, proxy } = this
    if (backend.protocol === 'http:') return proxy === undefined ? openPlain(backend, signal) : this.#toProxy(signal)

    const servername = this.tlsOptions?.servername ?? hostName
    const socket = proxy === undefined ? undefined : await this.#tunnel(signal)
    const session = this.#resumable?.servername === servername ? this.#resumable?.session : undefined
    try {
      const secure = connectSecurely(backend, { session, ...this.tlsOptions, servername, socket })
      secure.on('session', (next: Buffer) => (this.#resumable = { servername, session: next }))
      return await established(secure, 'secureConnect', signal)
    } catch (error) {
      this.#resumable = undefined
      socket?.destroy()
      throw error
    }
  }

  #toProxy(signal: AbortSignal): Promise<net.Socket> {
    const { url } = this.proxy!
    return url.protocol === 'http:'
      ? openPlain(url, signal)
      : established(connectSecurely(url, {}), 'secureConnect', signal)
  }

  async #tunnel(signal: AbortSignal): Promise<net.Socket> {
    const socket = await this.#toProxy(signal)
    const path = `${this.backend.hostname}:${portOf(this.backend)}`
    const headers = { Host: path, Connection: 'keep-alive', ...this.proxy!.headers }
    const asked = request({ method: 'CONNECT', path, headers, createConnection: () => socket }).on('error', () => {})
    try {
      const [{ statusCode }] = (await once(asked.end(), 'connect', { signal })) as [IncomingMessage]
      if (statusCode !== 200) throw refusedTunnel(statusCode)
      return socket
    } catch (error) {
      socket.destroy()
      throw error
    }
  }
}
