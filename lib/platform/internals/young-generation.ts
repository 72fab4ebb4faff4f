// V8 11, which Node 20 has, collects young objects when the heap fills, and a Buffer's bytes are not on the heap. A router
// makes little other garbage, so dead bodies pile up until they set off a full collection, every few hundred requests.

const NEEDS_BALLAST = Number.parseInt(process.versions.v8) < 12
/** The other garbage of a request outweighs a smaller body. */
const LIGHTEST = 16_384
/** A larger array would get pages of its own from the kernel. */
const HEAVIEST = 128_000
const SLOT_BYTES = 8

/** An array that nothing held would be optimised away. */
const holder: { ballast?: unknown[] } = {}

/** Makes as much garbage on the heap as a body weighs, so that a cheap young collection frees the body in time. */
export function weighBody(bytes: number): void {
  if (NEEDS_BALLAST && bytes >= LIGHTEST) holder.ballast = new Array(Math.ceil(Math.min(bytes, HEAVIEST) / SLOT_BYTES))
}
