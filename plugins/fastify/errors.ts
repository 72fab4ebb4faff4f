/* eslint-disable @typescript-eslint/no-require-imports -- only require() loads on demand and at once */
import type * as Fastify from 'fastify'

/** Loaded late, so that a program which only calls services, or only signs requests, never loads Fastify. */
export const fastifyErrors = (): typeof Fastify.errorCodes => (require('fastify') as typeof Fastify).errorCodes
