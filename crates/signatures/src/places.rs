//! The directories in which mkpp keeps things.

/// Beside a makefile.
pub const SIDECAR_DIR: &str = ".makepp";
/// Within it: the old versions of files that mkpp replaced and may not be able to make again.
pub const KEPT_DIR: &str = "kept";
/// Within it: the sets of surroundings.
pub(crate) const SETS_DIR: &str = "seen";
