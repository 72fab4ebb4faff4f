#!/usr/bin/env node
import { runCli } from '../lib/features/cli/cli.js'

void runCli(process.argv.slice(2), process.stdout, process.stderr).then(code => {
  process.exitCode = code
})
