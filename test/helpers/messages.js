import { Message } from '../../dist/lib/message/soap/message.js'
import { DEFAULT_LIMITS } from '../../dist/lib/message/xml/limits.js'

export const read = (body, contentType = 'text/xml', limits = {}) =>
  Message.read({ bytes: Buffer.from(body), contentType }, { ...DEFAULT_LIMITS, ...limits })
