export type SoapVersion = '1.1' | '1.2'
export type AddressingVersion = '1.0' | '2004/08'

export const SOAP = {
  1.1: {
    envelope: 'http://schemas.xmlsoap.org/soap/envelope/',
    encoding: 'http://schemas.xmlsoap.org/soap/encoding/',
    mediaType: 'text/xml',
    roleAttribute: 'actor',
    next: 'http://schemas.xmlsoap.org/soap/actor/next'
  },
  1.2: {
    envelope: 'http://www.w3.org/2003/05/soap-envelope',
    encoding: 'http://www.w3.org/2003/05/soap-encoding',
    mediaType: 'application/soap+xml',
    roleAttribute: 'role',
    next: 'http://www.w3.org/2003/05/soap-envelope/role/next'
  }
} as const

export const ULTIMATE_RECEIVER = 'http://www.w3.org/2003/05/soap-envelope/role/ultimateReceiver'

export const ADDRESSING = {
  '1.0': {
    namespace: 'http://www.w3.org/2005/08/addressing',
    anonymous: 'http://www.w3.org/2005/08/addressing/anonymous'
  },
  '2004/08': {
    namespace: 'http://schemas.xmlsoap.org/ws/2004/08/addressing',
    anonymous: 'http://schemas.xmlsoap.org/ws/2004/08/addressing/role/anonymous'
  }
} as const

export const XSD = 'http://www.w3.org/2001/XMLSchema'
export const XSI = 'http://www.w3.org/2001/XMLSchema-instance'
export const XOP = 'http://www.w3.org/2004/08/xop/include'
export const WSSE = 'http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd'
export const WSU = 'http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-utility-1.0.xsd'
export const TEMPURI = 'http://tempuri.org/'

export function versionOfEnvelope(namespace: string): SoapVersion | null {
  return namespace === SOAP['1.1'].envelope ? '1.1' : namespace === SOAP['1.2'].envelope ? '1.2' : null
}

export function versionOfAddressing(namespace: string): AddressingVersion | null {
  return namespace === ADDRESSING['1.0'].namespace
    ? '1.0'
    : namespace === ADDRESSING['2004/08'].namespace
      ? '2004/08'
      : null
}

export function isEncodingNamespace(namespace: string): boolean {
  return namespace === SOAP['1.1'].encoding || namespace === SOAP['1.2'].encoding
}

/** `xs:boolean`'s two ways to write true. */
export function isTrue(value: string | undefined): boolean {
  return value !== undefined && /^\s*(?:1|true)\s*$/.test(value)
}
