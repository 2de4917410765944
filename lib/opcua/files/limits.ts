const MIB = 1024 * 1024;

/** Larger calls are hardly faster, and hold up the others that share the session. */
export const DEFAULT_CHUNK_SIZE = 256 * 1024;
export const MAX_CHUNK_SIZE = 8 * MIB;
export const DEFAULT_MAX_BYTES = 128 * MIB;
/** JavaScript has no longer text. */
export const MAX_MAX_BYTES = 500 * MIB;
/** Of chunks that a later node has not finished. */
export const MAX_UNFINISHED_BYTES = 16 * MIB;
/** A longer line is sent in several chunks. */
export const MAX_HELD_CHARACTERS = MIB;
