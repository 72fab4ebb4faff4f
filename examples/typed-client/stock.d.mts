// Generated from a WSDL by `fastify-soap-kit types`. Run that again instead of editing this file.

/** Each operation's values as they are read and, under `input`, as they may be given. */
export interface Contract {
  Reserve: {
    args: Reserve
    result: ReserveResponse
    requestHeaders: {
      Warehouse?: string
    }
    replyHeaders: Empty
    faults: {
      OutOfStock?: OutOfStock
    }
    input: {
      args: Reserve
      result: ReserveResponse
      requestHeaders: {
        Warehouse?: string
      }
      replyHeaders: Empty
      faults: {
        OutOfStock?: OutOfStock
      }
    }
  }
}

export interface OutOfStock {
  available: number
}

export interface Reserve {
  sku: string
  quantity: number
}

export interface ReserveResponse {
  left: number
  reorder: boolean
}

/** An object without members. */
export interface Empty {
  $type?: undefined
}
