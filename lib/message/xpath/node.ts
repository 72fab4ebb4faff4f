/**
 * An element, or the document, is its row in the index. Any other node is a negative number, made of its kind and an
 * id from which the index gives all else, so no node takes memory or goes stale.
 */
export type Node = number

export const enum Kind {
  /** Its id is its row. */
  Attribute,
  /** Text, a comment or a processing instruction. Its id is its byte position. */
  Leaf,
  /** Its id combines its element and its declaration. */
  Namespace
}

export const nodeOf = (kind: Kind, id: number): Node => -(4 * id + kind) - 1
export const idOf = (node: Node): number => Math.floor((-node - 1) / 4)
export const isKind = (node: Node, kind: Kind): boolean => node < 0 && (~node & 3) === kind

export const attributeNode = (row: number): Node => nodeOf(Kind.Attribute, row)
