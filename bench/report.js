export const median = values => values.toSorted((a, b) => a - b)[values.length >> 1]

export function printTable(head, rows) {
  console.log()
  for (const cells of [head, head.map(() => '---'), ...rows]) console.log(`| ${cells.join(' | ')} |`)
}

/** The median of the rounds' ratios of the peer's cost to ours, their range, and whether that meets a target. */
export function ratioCells(ours, peer, target) {
  const ratios = ours.map((cost, i) => peer[i] / cost)
  return [
    median(ratios).toFixed(2),
    `${Math.min(...ratios).toFixed(2)} to ${Math.max(...ratios).toFixed(2)}`,
    `${target.toFixed(2)}, ${median(ratios) >= target ? 'met' : 'missed'}`
  ]
}
