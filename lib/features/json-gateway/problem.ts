// Failures as problem details (RFC 9457).
import { STATUS_CODES } from 'node:http'
import type { JsonSchema } from '../../contract/json-schema/json-schema.js'
import type { SoapFault } from '../../message/faults/fault.js'
import { httpStatusOf } from '../../message/faults/refusals.js'
import type { HttpReply } from '../../message/http/reply.js'

export const PROBLEM_TYPE = 'application/problem+json'

export const PROBLEM_SCHEMA: JsonSchema = {
  type: 'object',
  properties: {
    type: { type: 'string' },
    title: { type: 'string' },
    status: { type: 'integer' },
    detail: { type: 'string', description: 'What went wrong.' },
    code: { type: 'string', description: 'The SOAP fault code, such as Sender or Receiver.' },
    subcode: { type: 'string', description: 'The kind of failure, such as InvalidValue.' }
  },
  required: ['type', 'title', 'status', 'detail', 'code']
}

/** `data` is JSON text. */
export function problemReply(
  status: number,
  { reason, code, subcode }: Pick<SoapFault, 'reason' | 'code' | 'subcode'>,
  data?: string
): HttpReply {
  const title = STATUS_CODES[status] ?? 'Error'
  const problem = JSON.stringify({ type: 'about:blank', title, status, detail: reason, code, subcode })
  const body = data === undefined ? problem : `${problem.slice(0, -1)},"data":${data}}`
  return { status, headers: { 'content-type': PROBLEM_TYPE }, body: Buffer.from(body) }
}

/** For the refusals of the gateway and of its guards. */
export const refusalReply = (fault: SoapFault): HttpReply => problemReply(httpStatusOf(fault), fault)

export function statusOfBackendFault({ code, status }: SoapFault): number {
  return code === 'Sender' ? 422 : status === 503 || status === 504 ? status : 502
}
