//! Finds the files that a command reads.
