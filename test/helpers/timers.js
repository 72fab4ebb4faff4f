/** For the rest of a test, timers of one length fire sooner, so that a fixed limit need not be waited out. */
export function shortenTimers(t, length, shorter) {
  const { setTimeout } = globalThis
  t.capture(globalThis, 'setTimeout', (run, delay, ...rest) =>
    setTimeout(run, delay === length ? shorter : delay, ...rest)
  )
}
