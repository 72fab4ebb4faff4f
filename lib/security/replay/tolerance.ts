const DAY = 86_400

/** `tolerance` is in seconds while other times are in milliseconds, and the mistake widens it a thousand times. */
export function toleranceWarnings(plugin: string, tolerance: number): string[] {
  if (tolerance % 1000 !== 0 && tolerance <= DAY) return []
  const hours = Math.round(tolerance / 360) / 10
  return [
    `${plugin}.tolerance is in seconds, so ${tolerance} is ${hours} hours. If you meant milliseconds, write ${tolerance / 1000}`
  ]
}
