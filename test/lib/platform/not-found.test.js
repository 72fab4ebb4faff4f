import http from 'node:http'
import express5 from 'express'
import express4 from 'express4'
import Fastify from 'fastify'
import t from 'tap'
import { hasNotFoundHandler, isLeftUnanswered } from '../../../dist/lib/platform/internals/not-found.js'
import { listen, request } from '../../helpers/http.js'

t.test('Fastify marks a scope that has a 404 handler with fastify.canSetNotFoundHandler', async t => {
  const app = Fastify()
  await app.register(async scope => scope.setNotFoundHandler(() => ''), { prefix: '/a' })
  t.same(
    ['/a', '/a/b', '/ab', '/'].map(path => hasNotFoundHandler(app, path)),
    [true, true, false, false]
  )
})

t.test('Express takes req.next away before its final handler', async t => {
  for (const express of [express5, express4]) {
    const seen = []
    const app = express().use((incoming, response, next) => {
      seen.push(isLeftUnanswered(incoming))
      response.on('finish', () => seen.push(isLeftUnanswered(incoming)))
      next()
    })
    await request(await listen(t, http.createServer(app)))
    t.same(seen, [false, true])
  }
})
