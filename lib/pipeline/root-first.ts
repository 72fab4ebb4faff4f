// Decides whether a request's stages can run on its root part alone, and finds the end of that part.
import type { Watch } from '../message/http/body.js'
import { headerText, type HttpHeaders } from '../message/http/headers.js'
import { parseMediaType } from '../message/http/media-type.js'
import { PartScanner } from '../message/mime/part-scanner.js'
import type { PluginName, Stage } from './stage.js'

/** Listed, so that a new plugin gets whole bodies until it is known to need less. */
const READ_ONLY_THE_ROOT: ReadonlySet<PluginName> = new Set([
  'soapTelemetry',
  'messageLog',
  'soapAction',
  'soapAuth',
  'tenantContext'
])

export const streams = ({ options }: Stage): boolean =>
  'streamAttachments' in options && options.streamAttachments === true

export const rootSuffices = (stage: Stage): boolean => READ_ONLY_THE_ROOT.has(stage.name) || streams(stage)

/** Watches a body arrive, until it is certain that the first part is the root and that another follows. */
export class RootFinder {
  /** The length of the body up to its second part, once it is certain. */
  length: number | undefined
  #scanner: PartScanner | undefined

  private constructor(scanner: PartScanner) {
    this.#scanner = scanner
  }

  /** `undefined` for a body that must be read whole, if only to be refused. */
  static for(headers: HttpHeaders, maxParts: number): RootFinder | undefined {
    const mediaType = parseMediaType(headerText(headers, 'content-type'))
    const isPlain = /^\s*(?:identity\s*)?$/i.test(headerText(headers, 'content-encoding') ?? '')
    const isReadable = isPlain && mediaType.type === 'multipart/related' && mediaType.parameters.get('boundary')
    return isReadable ? new RootFinder(new PartScanner(mediaType, maxParts)) : undefined
  }

  readonly watch: Watch = chunk => {
    const scanner = this.#scanner
    if (scanner === undefined) return false
    scanner.push(chunk)
    const { secondStart, spans, isClosed } = scanner
    if (secondStart === undefined && !isClosed) return false
    this.#scanner = undefined
    if (scanner.root === spans[0]) this.length = secondStart
    return this.length !== undefined
  }
}
