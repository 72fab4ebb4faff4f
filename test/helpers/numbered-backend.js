// A backend to kill: it notes each call's number in a file before it answers.
import { appendFileSync } from 'node:fs'
import http from 'node:http'
import { answer, HOST } from './http.js'

const [port, journal] = process.argv.slice(2)
http
  .createServer(async (request, response) => {
    const body = await request.toArray().catch(() => undefined)
    if (body === undefined) return
    appendFileSync(journal, `${/<a>(\d+)/.exec(Buffer.concat(body))[1]}\n`)
    setTimeout(() => answer(response), 1)
  })
  .listen(Number(port), HOST, () => process.send('listening'))
process.on('disconnect', () => process.exit())
