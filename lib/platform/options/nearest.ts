/** How many letters must be added, dropped, changed or swapped to make one word of the other. */
function distance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)]
  for (let i = 1; i <= a.length; i++) {
    const row = (rows[i] = [i])
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(rows[i - 1][j] + 1, row[j - 1] + 1, rows[i - 1][j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1))
      if (i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1]) {
        row[j] = Math.min(row[j], rows[i - 2][j - 2] + 1)
      }
    }
  }
  return rows[a.length][b.length]
}

/** The known word that `given` is a misspelling of, or else holds or is part of. */
export function nearest(given: string, known: Iterable<string>): string | undefined {
  const word = given.slice(0, 200).toLowerCase()
  let best: { name: string; score: number } | undefined
  for (const name of known) {
    const other = name.slice(0, 200).toLowerCase()
    const score = distance(word, other)
    const shorter = Math.min(word.length, other.length)
    const isNear =
      score <= Math.min(3, Math.max(1, shorter / 3)) || (shorter > 3 && (word.includes(other) || other.includes(word)))
    if (isNear && score < (best?.score ?? Infinity)) best = { name, score }
  }
  return best?.name
}

/** A sentence to end a message with, or nothing. */
export function didYouMean(given: string, known: Iterable<string>): string {
  const name = nearest(given, known)
  return name === undefined ? '' : `. Did you mean "${name}"?`
}
