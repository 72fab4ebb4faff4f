// The peak memory of a router while four 100 MB MTOM uploads pass through it at once.
import { measureUploads } from '../test/helpers/upload-memory.js'
import { printTable } from './report.js'

const rows = []
for (const framework of ['fastify', 'express']) {
  for (const streamAttachments of [false, true]) {
    const { idle, peak, received } = await measureUploads({ framework, streamAttachments, count: 4, megabytes: 100 })
    rows.push([framework, streamAttachments, idle, peak, received.length])
  }
}
printTable(['Framework', 'streamAttachments', 'Idle, MB', 'Peak, MB', 'Uploads delivered'], rows)
