import { closeSync, openSync, readdirSync, readFileSync, readSync, realpathSync, statSync } from 'node:fs'
import { isDeepStrictEqual } from 'node:util'

function attempt(look: () => unknown): unknown {
  try {
    return look()
  } catch {
    return undefined
  }
}

/**
 * The file system as one reading of a contract saw it, so that a change can be noticed. Contents are compared, as
 * times are too coarse to show two quick writes.
 */
export class Files {
  readonly #seen: Array<{ look: () => unknown; result: unknown }> = []
  /** How many bytes are kept for comparison. */
  size = 0

  #see<T>(look: () => T): T {
    const entry = { look, result: undefined as unknown }
    this.#seen.push(entry)
    return (entry.result = look())
  }

  readonly read = (path: string): Buffer => {
    const bytes = this.#see(() => readFileSync(path))
    this.size += bytes.length
    return bytes
  }

  /** The first bytes of a file. */
  head(path: string): Buffer {
    return this.#see(() => {
      const bytes = Buffer.alloc(64)
      const file = openSync(path, 'r')
      try {
        return bytes.subarray(0, readSync(file, bytes))
      } finally {
        closeSync(file)
      }
    })
  }

  /** The one name of a file that may have several, or `undefined` if there is no such file. */
  realPath(path: string): string | undefined {
    const look = (): unknown => attempt(() => (statSync(path).isDirectory() ? undefined : realpathSync.native(path)))
    return this.#see(look) as string | undefined
  }

  list(folder: string): Array<{ name: string; isFolder: boolean }> {
    return this.#see(() =>
      readdirSync(folder, { withFileTypes: true })
        .filter(entry => entry.isFile() || entry.isDirectory() || entry.isSymbolicLink())
        .map(entry => ({ name: entry.name, isFolder: entry.isDirectory() }))
        .sort((a, b) => (a.name < b.name ? -1 : 1))
    )
  }

  get areUnchanged(): boolean {
    return this.#seen.every(({ look, result }) => isDeepStrictEqual(attempt(look), result))
  }
}
