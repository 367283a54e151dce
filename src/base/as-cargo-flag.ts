/** The first argument when rabi answers for `$CARGO`. The real cargo's path and the caller's arguments follow. */
export const AS_CARGO_FLAG = "--as-cargo";
