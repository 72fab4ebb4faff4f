// Markup that the app hands to the kit.
import { messageOf } from '../../platform/errors/describe.js'
import { Xml } from './markup.js'

export function markupFrom(user: string, content: unknown): string {
  if (content instanceof Xml) return content.toString()
  throw new TypeError(`${user}: expected markup made with the xml tag or xml.raw(), got ${typeof content}`)
}

/** A mistake in the app's own markup is not the caller's fault. */
export function blamingTheApp<T>(run: () => T): T {
  try {
    return run()
  } catch (cause) {
    throw cause instanceof TypeError
      ? cause
      : new TypeError(`The app's XML is not a valid message: ${messageOf(cause)}`, { cause })
  }
}
