// Logs every exchange to PostgreSQL. PGPORT, PGUSER, PGPASSWORD and PGDATABASE select the database.
import Fastify from 'fastify'
import pg from 'pg'
import { messageLog, soapService } from 'fastify-soap-kit'
import { order, printCurl } from '../gateway/curl.js'

const app = Fastify({ logger: { level: 'warn' } })
const pool = new pg.Pool({ host: '127.0.0.1' }).on('error', error => app.log.error(error))
await pool.query(`create table if not exists soap_log (
  id uuid primary key, time timestamptz, direction text, tenant text, operation text, status int, duration real, request jsonb, reply jsonb, error jsonb
)`)

// Hooks close in reverse order, so this one runs after the log has been flushed.
app.addHook('onClose', () => pool.end())
await app.register(messageLog, {
  sink: records =>
    pool.query('insert into soap_log select * from json_populate_recordset(null::soap_log, $1)', [
      JSON.stringify(records)
    ])
})
await app.register(soapService, {
  path: '/orders',
  operations: { PlaceOrder: ({ args }) => ({ Accepted: args.Total }) }
})

const origin = await app.listen({ host: '127.0.0.1', port: Number(process.env.PORT ?? 3000) })
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => app.close())
printCurl('Each call becomes a row of soap_log', `${origin}/orders`, order(20))
