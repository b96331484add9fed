//! The bridge from mkpp to a perl child process.
