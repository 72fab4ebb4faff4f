import { Readable } from 'node:stream'
import type { Exchange } from '../../lib/pipeline/exchange.js'

/** The payload that later hooks get while attachments wait to be streamed. Reading it buffers them instead. */
export class DeferredBody extends Readable {
  constructor(private readonly exchange: Exchange) {
    super()
    // A hook that pipes it hears no error. The parser reports it.
    this.on('error', () => {})
  }

  override _read(): void {
    this.exchange.readRest().then(
      () => {
        this.push(this.exchange.wire)
        this.push(null)
      },
      (error: Error) => this.destroy(error)
    )
  }
}
