// The numbers that the scanner's two halves agree on. assembly/ compiles this file too, so it holds only constants.

export const enum Byte {
  Tab = 0x09,
  LineFeed = 0x0a,
  Return = 0x0d,
  Space = 0x20,
  Bang = 0x21,
  Quote = 0x22,
  Ampersand = 0x26,
  Apostrophe = 0x27,
  Dash = 0x2d,
  Slash = 0x2f,
  Colon = 0x3a,
  Semicolon = 0x3b,
  Less = 0x3c,
  Equals = 0x3d,
  Greater = 0x3e,
  Question = 0x3f,
  OpenBracket = 0x5b,
  CloseBracket = 0x5d
}

/** The columns of an element's row. Rows are in document order, so a subtree is a run of rows. */
export const enum Element {
  /** Byte position of the start tag. */
  Start,
  /** The name's id, shifted left past the `Text` flags. */
  Name,
  Namespace,
  Parent,
  /** The first row after the subtree. */
  After,
  /** Byte position after the start tag. */
  Content,
  /** Byte position of the end tag. */
  Close,
  FirstAttribute,
  Width
}

/** The columns of an attribute's row. Namespace declarations are attributes here. */
export const enum Attribute {
  Start,
  Name,
  Namespace,
  Owner,
  Value,
  ValueEnd,
  Width
}

/** What an element's own text, or an attribute's value, needs in order to become a string. */
export const enum Text {
  Plain = 0,
  Unicode = 1,
  Encoded = 2,
  /** It may be more than white space. */
  Significant = 4,
  /** How many of a cell's bits these flags take. */
  Bits = 3
}

export const DOCUMENT = 0
export const ROOT = 1
export const NONE = -1

export const NO_NAMESPACE_ID = 0
export const XML_NAMESPACE_ID = 1
export const XMLNS_NAMESPACE_ID = 2

/** Why a scan stops. scan-problems.ts has the words. */
export const enum Problem {
  UnclosedRoot,
  UnclosedTag,
  UnclosedValue,
  WrongEndTag,
  StrayCharacter,
  ForbiddenCharacter,
  StrayCdataEnd,
  NoValue,
  NoQuotes,
  LessInValue,
  UnboundPrefix,
  RepeatedAttribute,
  TooDeep,
  TooManyAttributes,
  TooManyNamespaces,
  TooLarge
}
