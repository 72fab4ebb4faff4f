// On a large message, an expression could make several passes before it is seen to repeat, and each takes long. So a
// loop over many nodes is watched. If its nodes take far more than their share of the steps, others further on are tried,
// and if they do too, the loop ends at once with the refusal that it was heading for.
import type { Tree } from './tree.js'

/** Does the work for the node at an index. In a trial it gets another tree, and must keep no result. */
type Turn = (tree: Tree, at: number) => void

/** With fewer nodes, trials would take as long as reaching the limit does. */
const MANY = 2000
/** How many times its share of the steps a node may take. */
const MARGIN = 16
/** Nodes are judged in runs, as a test may pass over most of them quickly. */
const RUN = 8
/** Where the trials are, among the nodes to come. The spacing is uneven, so that no pattern in a message matches it. */
const TRIALS = [0.618, 0.236, 0.854, 0.472, 0.09]

function isTooSlow(tree: Tree, turn: Turn, first: number, steps: number): boolean {
  const trial = tree.forTrial(steps)
  try {
    for (let at = first; at < first + RUN; at++) turn(trial, at)
  } catch (error) {
    if (trial.work.left >= 0) throw error
  }
  tree.work.spend(Math.min(trial.work.spent, steps))
  return trial.work.left < 0 && !trial.work.isOnce
}

export function forEachNode(tree: Tree, count: number, turn: Turn): void {
  const { work } = tree
  let at = 0
  if (count >= MANY && work.canWatch) {
    const share = (RUN * MARGIN) / count
    const onOverrun = (): void => {
      const toCome = count - at - RUN
      const starts = TRIALS.map(place => at + Math.floor(place * toCome))
      if (toCome > count / 2 && starts.every(first => isTooSlow(tree, turn, first, share * work.left))) work.exhaust()
    }
    work.watch(onOverrun)
    for (; at < count && !work.canWatch; at++) {
      if (at % RUN === 0) work.allow(share)
      turn(tree, at)
    }
    work.watch(undefined)
  }
  for (; at < count; at++) turn(tree, at)
}
