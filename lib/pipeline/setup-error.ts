/** The body was consumed before the kit ran. Unlike a caller's mistake, this goes to the app's error handler. */
export class SetupError extends Error {
  readonly code = 'SOAP_KIT_BODY_CONSUMED'
}
