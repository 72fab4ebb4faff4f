// What becomes of a reply to a call that has WS-Security.
import { messageOf } from '../platform/errors/describe.js'
import type { SecuredCall } from '../security/ws-security/client.js'
import type { Answer } from './answer.js'
import type { Call } from './call.js'

const isSoap = ({ message }: Answer): boolean => message !== null && message.version !== null

/** Checks and decrypts a reply before anything reads it. After one that fails, the call still may have run. */
export async function openReply(answer: Answer, secured: SecuredCall, call: Call): Promise<void> {
  // No one signs an error page. Its status still counts for failover and for sessions.
  if (!isSoap(answer) && (answer.message === null || answer.statusError !== undefined)) return
  try {
    const { wasEncrypted } = await call.after('security.certificates', () => secured.open(answer.message!))
    const { exchange } = call.scope
    if (wasEncrypted && exchange !== undefined) exchange.hasDecrypted = true
  } catch (error) {
    throw answer.untrusted(messageOf(error))
  }
}

/** Where replies must be signed, nothing else may be passed on, but for an empty success. */
export function requireSoap(answer: Answer): Answer {
  const error = isSoap(answer) ? undefined : answer.error
  if (error !== undefined) throw error
  return answer
}
