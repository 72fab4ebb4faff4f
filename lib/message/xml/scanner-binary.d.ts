// assembly/ as WebAssembly, in base64. .ci/assembly.js writes the module itself.
export const WITH_SIMD: string
export const WITHOUT_SIMD: string
