// Reads portTypes and their messages, once for all the bindings that share them.
import type { BoundOperation, MessagePart } from './definitions.js'
import { targetNamespace } from './documents.js'
import { attribute, child, children, exists, localPart, reference, type Catalog, type Place } from './place.js'

const ACTION_NAMESPACES = [
  'http://www.w3.org/2007/05/addressing/metadata',
  'http://www.w3.org/2006/05/addressing/wsdl',
  'http://schemas.xmlsoap.org/ws/2004/08/addressing'
]

/** The input or output of an operation. */
export interface Use {
  name: string | undefined
  /** The local name of its message. */
  message: string
  parts: MessagePart[]
  action: string
  isActionStated: boolean
}

export interface AbstractOperation {
  input: Use | undefined
  output: Use | undefined
  faults: BoundOperation['faults']
  documentation: string | undefined
  /** An element that names a message which is not defined. */
  dangling: Place | undefined
}

export function documentationOf(place: Place): string | undefined {
  return place.document.index.text(child(place, 'documentation').element).trim() || undefined
}

/** WS-Addressing Metadata, section 4.4.4: a default action is this and the name of its input or output. */
function actionPrefix(portType: Place): string {
  const namespace = targetNamespace(portType.document)
  const delimiter = namespace.startsWith('urn:') ? ':' : '/'
  return [namespace.replace(/\/$/, ''), attribute(portType, 'name'), ''].join(delimiter)
}

export class PortTypes {
  readonly #read = new Map<Place, Map<string, AbstractOperation[]>>()

  constructor(readonly catalog: Catalog) {}

  /** By name, which overloads share. */
  operations(portType: Place): Map<string, AbstractOperation[]> {
    let operations = this.#read.get(portType)
    if (operations !== undefined) return operations
    this.#read.set(portType, (operations = new Map<string, AbstractOperation[]>()))
    const prefix = actionPrefix(portType)
    for (const place of children(portType, 'operation')) {
      const name = attribute(place, 'name') ?? ''
      operations.set(name, [...(operations.get(name) ?? []), this.#operation(place, name, prefix)])
    }
    return operations
  }

  /** The parts of the message that an element names, if that is defined. */
  parts(from: Place): MessagePart[] | undefined {
    const message = this.catalog.find('message', from, 'message')
    if (message === undefined) return undefined
    return children(message, 'part').map(part => ({
      name: attribute(part, 'name') ?? '',
      element: reference(part, 'element'),
      type: reference(part, 'type')
    }))
  }

  #operation(place: Place, name: string, prefix: string): AbstractOperation {
    let dangling: Place | undefined
    const partsOf = (from: Place): MessagePart[] => {
      const parts = this.parts(from)
      if (parts === undefined) dangling ??= from
      return parts ?? []
    }
    const use = (from: Place, suffix: string): Use | undefined => {
      if (!exists(from)) return undefined
      const ownName = attribute(from, 'name')
      const stated = ACTION_NAMESPACES.map(namespace => attribute(from, 'Action', namespace)).find(action => action)
      return {
        name: ownName,
        message: localPart(attribute(from, 'message') ?? ''),
        parts: partsOf(from),
        action: stated ?? prefix + (ownName ?? name + suffix),
        isActionStated: stated !== undefined
      }
    }
    const reply = child(place, 'output')
    const input = use(child(place, 'input'), exists(reply) ? 'Request' : '')
    const output = use(reply, 'Response')
    const faults = children(place, 'fault').flatMap(fault =>
      partsOf(fault).map(part => ({ name: attribute(fault, 'name') ?? part.name, part }))
    )
    return { input, output, faults, documentation: documentationOf(place), dangling }
  }
}
