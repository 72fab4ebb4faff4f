// Compiles assembly/ to WebAssembly, with and without SIMD. The result is written as JavaScript, which bundlers and
// Jest can load where they could not find a file beside the code.
import { writeFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import asc from 'assemblyscript/asc'
import binaryen from 'assemblyscript/binaryen'

const root = new URL('../', import.meta.url)
const OPTIONS = [
  '--baseDir',
  fileURLToPath(root),
  '--outFile',
  'scanner.wasm',
  '-O3',
  '--noAssert',
  '--runtime',
  'stub'
]

/** V8 does not inline WebAssembly in every version of Node, and calls would take a fifth of the scan's time. */
const inlining = {
  afterCompile(module) {
    binaryen.setOptimizeLevel(3)
    binaryen.setShrinkLevel(0)
    binaryen.setAlwaysInlineMaxSize(200)
    binaryen.setAllowInliningFunctionsWithLoops(true)
    module.optimize()
  }
}

async function compile(...features) {
  let binary
  const { error } = await asc.main(['assembly/index.ts', ...OPTIONS, '--use', 'abort=', ...features], {
    transforms: [inlining],
    stderr: process.stderr,
    writeFile: (_name, contents) => void (binary = contents)
  })
  if (error) throw error
  return Buffer.from(binary).toString('base64')
}

writeFileSync(
  new URL('dist/lib/message/xml/scanner-binary.js', root),
  `'use strict'
// Compiled from assembly/ in this package's repository.
exports.WITH_SIMD = '${await compile('--enable', 'simd')}'
exports.WITHOUT_SIMD = '${await compile('--disable', 'simd')}'
`
)
