import type { BoundOperation } from '../../contract/wsdl/definitions.js'
import type { ContractDocument } from '../../contract/wsdl/documents.js'
import { lazy } from '../../platform/lazy.js'
import { BodyValidator } from './body-validator.js'

/** By the operations of a WSDL, or by documents that are used as schemas alone. */
const inUse = new WeakMap<object, { validator: BodyValidator; users: number }>()

/** A contract is compiled once for all registrations, and freed when the last of them closes. */
export function sharedValidator(
  documents: ContractDocument[],
  operations: BoundOperation[] | undefined
): { validator: BodyValidator; release: () => Promise<void> } {
  const key = operations ?? documents
  const shared = inUse.get(key) ?? { validator: new BodyValidator(documents, operations), users: 0 }
  inUse.set(key, shared)
  shared.users++
  const { validator } = shared
  const release = lazy(async () => {
    if (--shared.users > 0) return
    inUse.delete(key)
    await validator.ready.then(
      () => validator.dispose(),
      () => {}
    )
  })
  return { validator, release }
}
