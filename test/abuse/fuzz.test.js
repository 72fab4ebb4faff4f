import t from 'tap'
import { seeded } from '../fuzz/generate.js'
import { TARGETS } from '../fuzz/targets.js'

for (const [name, run] of Object.entries(TARGETS)) {
  t.doesNotThrow(() => {
    for (let seed = 1; seed <= 1500; seed++) run(seeded(seed))
  }, `${name} survives a short seeded run`)
}
