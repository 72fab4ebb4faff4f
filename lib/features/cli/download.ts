// Gets documents over HTTP, from the allowed origins alone and within one budget.
import { charsetOf, parseMediaType } from '../../message/http/media-type.js'
import { toUtf8 } from '../../message/xml/charset.js'
import { parseDocument, type SourceDocument } from '../../message/xml/source.js'
import { messageOf } from '../../platform/errors/describe.js'

const MAX_DOCUMENTS = 500
const MAX_MEGABYTES = 64
const MAX_REDIRECTS = 5

export interface DownloadOptions {
  origin: string
  /** Sent to `origin` alone, as they may be credentials. */
  headers: Headers
  otherOrigins: string[]
  seconds: number
}

export class Downloader {
  readonly #signal: AbortSignal
  #documentsLeft = MAX_DOCUMENTS
  #bytesLeft = MAX_MEGABYTES * 2 ** 20

  constructor(private readonly options: DownloadOptions) {
    this.#signal = AbortSignal.timeout(Math.ceil(options.seconds * 1000))
  }

  allows({ protocol, origin }: URL): boolean {
    return /^https?:$/.test(protocol) && (origin === this.options.origin || this.options.otherOrigins.includes(origin))
  }

  /** The document's `url` is the one that answered, after any redirect. */
  async get(asked: URL): Promise<SourceDocument> {
    if (--this.#documentsLeft < 0) throw new Error(`The contract has more than ${MAX_DOCUMENTS} documents`)
    const { url, bytes, charset } = await this.#follow(asked).catch((error: unknown) => {
      const reason = this.#signal.aborted
        ? `the time limit of ${this.options.seconds} s has passed; raise it with --timeout`
        : messageOf((error as Error).cause ?? error) || messageOf(error)
      throw new Error(`Cannot fetch ${asked.href}: ${reason}`)
    })
    return parseDocument(url, url.href, () => toUtf8(bytes, charset))
  }

  async #follow(url: URL): Promise<{ url: URL; bytes: Buffer; charset: string | undefined }> {
    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      if (!this.allows(url)) {
        throw new Error(`${redirects > 0 ? `it redirects to ${url.href}, which` : 'it'} ${refusalOf(url)}`)
      }
      const headers = url.origin === this.options.origin ? this.options.headers : {}
      const response = await fetch(url, { headers, redirect: 'manual', signal: this.#signal })
      if (response.ok) {
        const charset = charsetOf(parseMediaType(response.headers.get('content-type') ?? ''))
        return { url, bytes: await this.#read(response), charset }
      }
      await response.body?.cancel()
      const location = response.status < 400 ? response.headers.get('location') : null
      const next = location === null ? null : URL.parse(location, url.href)
      if (next === null) throw new Error(`the server answered ${response.status}`)
      url = withoutUser(next)
    }
    throw new Error(`it redirects more than ${MAX_REDIRECTS} times`)
  }

  async #read({ body }: Response): Promise<Buffer> {
    const chunks: Uint8Array[] = []
    for await (const chunk of (body ?? []) as AsyncIterable<Uint8Array>) {
      if ((this.#bytesLeft -= chunk.length) < 0) throw new Error(`the contract is larger than ${MAX_MEGABYTES} MB`)
      chunks.push(chunk)
    }
    return Buffer.concat(chunks)
  }
}

const refusalOf = ({ protocol, origin }: URL): string =>
  /^https?:$/.test(protocol)
    ? `is on another origin; allow that with --allow-origin ${origin}`
    : 'is not an http or https URL'

/** The URL as it is requested and shown. */
export const withoutUser = (url: URL): URL => Object.assign(new URL(url), { username: '', password: '', hash: '' })
