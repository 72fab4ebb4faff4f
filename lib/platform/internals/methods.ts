// Replaces a method on one object, where Node has no event or hook for the purpose.
import type { AsyncLocalStorage } from 'node:async_hooks'
import { EventEmitter } from 'node:events'

/** Shows `watch` the arguments of each call of a method, before the call. */
export function observe<T extends object>(target: T, method: keyof T, watch: (...args: unknown[]) => void): void {
  const original = target[method] as (...args: unknown[]) => unknown
  // Declared apart: V8 puts a function that is assigned straight to a property in the old generation, where it would
  // keep the whole request alive until a full collection.
  function observed(this: T, ...args: unknown[]): unknown {
    watch(...args)
    return original.apply(this, args)
  }
  target[method] = observed as T[keyof T]
}

/** Runs an emitter's listeners with `store` as their async context. Node gives them that of whatever emits. */
export function emitWithin<Store>(emitter: EventEmitter, storage: AsyncLocalStorage<Store>, store: Store): void {
  // eslint-disable-next-line @typescript-eslint/unbound-method -- it is applied to its own object below
  const original = emitter.emit
  function emit(this: EventEmitter, ...args: Parameters<EventEmitter['emit']>): boolean {
    // Most events of a request have no listener.
    return this.listenerCount(args[0]) === 0 && args[0] !== 'error' && original === EventEmitter.prototype.emit
      ? false
      : storage.run(store, () => original.apply(this, args))
  }
  emitter.emit = emit
}
