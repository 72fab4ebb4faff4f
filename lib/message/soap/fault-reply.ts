import type { SoapFault } from '../faults/fault.js'
import type { HttpReply } from '../http/reply.js'
import { blamingTheApp } from '../xml/app-markup.js'
import { DECLARATION } from '../xml/declaration.js'
import { scan } from '../xml/scanner.js'
import { replyBlocks } from './addressing.js'
import { writeEnvelope } from './envelope.js'
import { withoutBackendAddress } from './fault-reader.js'
import { FaultWithHeaders, writeFault } from './fault-writer.js'
import type { Message } from './message.js'
import type { SoapVersion } from './namespaces.js'
import { xmlReply } from './reply.js'

export interface FaultStyle {
  senderFaultStatus?: 400 | 500
  xmlDeclaration?: boolean
}

/**
 * The whole reply that tells a caller of a fault. `request` is `null` if it could not be read, and `styles` are the
 * options of the plugins that it has met. It throws if the app's detail cannot be written.
 */
export function writeFaultReply(
  fault: SoapFault,
  version: SoapVersion,
  request: Message | null,
  styles: readonly FaultStyle[]
): HttpReply & { body: Buffer } {
  const asks400 = fault.code === 'Sender' && version === '1.2' && styles.some(style => style.senderFaultStatus === 400)
  const declaration = styles.some(style => style.xmlDeclaration === true) ? DECLARATION : ''
  const headers = replyBlocks(request?.addressing) + (fault instanceof FaultWithHeaders ? fault.headerBlocks : '')
  const reply = xmlReply(
    fault.status ?? (asks400 ? 400 : 500),
    version,
    declaration +
      writeEnvelope(
        version,
        writeFault(withoutBackendAddress(fault), version, request?.bodyElement?.namespace),
        headers
      )
  )
  if (fault.detail !== undefined) blamingTheApp(() => scan(reply.body))
  return reply
}
