export const median = values => values.toSorted((a, b) => a - b)[values.length >> 1]

export function printTable(head, rows) {
  console.log()
  for (const cells of [head, head.map(() => '---'), ...rows]) console.log(`| ${cells.join(' | ')} |`)
}
