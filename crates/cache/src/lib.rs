//! The local and remote build cache of mkpp, and remote execution.
