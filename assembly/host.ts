// What lib/message/xml/scanner.ts does for this module. Any of these may throw, which ends the scan.
// A position counts bytes from the start of the document.

export declare function fail(problem: i32, position: i32, nameId: i32): void

/** Checks a name that is seen for the first time, and returns its id. */
export declare function addName(start: i32, end: i32): i32

/** Checks the declaration of a namespace, and returns the namespace's id. */
export declare function addNamespace(nameId: i32, position: i32, start: i32, end: i32, flags: i32): i32

/** Notes an attribute of an element that has many, and says whether the element had it already. */
export declare function isRepeated(element: i32, namespaceId: i32, nameId: i32): bool

export declare function checkReference(position: i32): void

/** Returns the position after a comment, a CDATA section or a processing instruction. */
export declare function skipSpecial(position: i32): i32

export declare function randomBits(): u32
