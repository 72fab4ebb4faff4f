// structured-headers' declarations use this name from the DOM's, which a Node project does not load.
type BufferSource = ArrayBufferView | ArrayBuffer
