import t from 'tap'
import { measureUploads } from '../helpers/upload-memory.js'

t.setTimeout(120_000)

for (const framework of ['fastify', 'express']) {
  t.test(`400 MB of uploads pass through ${framework} without being held`, async t => {
    const { idle, peak, received } = await measureUploads({
      framework,
      streamAttachments: true,
      count: 4,
      megabytes: 100
    })
    t.same(received, [100, 100, 100, 100])
    t.ok(peak - idle < 200, `from ${idle} to ${peak} MB`)
  })
}
