//! The local and remote build cache of mkpp, and remote execution.
//!
//! A [`Shelf`] keeps files and printed text under a [`Key`] that the caller works out. An [`Action`]
//! is what a server can run, and what version 1 of the format is keyed by. The crate never
//! decides what is stale. Every call blocks, and may be made from many threads at once.
//!
//! # The on-disk format, version 1
//!
//! A [`Local`] cache is any directory. Each version of the format keeps to a folder of its own, so
//! releases can share a cache. Every later release reads both versions; `tests/fixtures` holds
//! it to that.
//!
//! ```text
//! v1/incoming/        entries being written; each is renamed into place when it is whole
//! v1/3f/9c…e1_main.o  an entry: the key's first 2 hex digits, its other 62, `_`, and up to
//!                     128 bytes of the first output's file name
//! ```
//!
//! Folders take the permissions of the cache's own directory. An entry is never changed; its
//! modification time tells when it was stored, and its access time when it was last fetched.
//! It is one file that holds all outputs of an action, in the byte order of their paths:
//!
//! ```text
//! mkpp-cache 1 KEY COUNT\n
//! MODE SIZE LENGTH\n      then, COUNT times: octal permissions and two decimal numbers,
//! PATH\n                  LENGTH bytes of path, relative to the action's directory,
//! CONTENT                 SIZE bytes,
//! CHECKSUM\n              and the hex SHA-256 of everything from MODE to the end of CONTENT
//! ```
//!
//! The key is the SHA-256 of the fields below. A number is 8 bytes, little-endian; a string is its
//! length and its bytes; a list is its length and its items. Paths lose `.` components and doubled
//! slashes. A sorted list is in byte order and has no duplicates.
//!
//! 1. the string `mkpp action 1`
//! 2. the architecture
//! 3. the list of commands, in order
//! 4. the sorted list of inputs, each a path and a signature
//! 5. the sorted list of output paths
//! 6. the sorted list of environment values, each a name and a value
//!
//! An action with an output that is not a regular file, such as a symbolic link, is not cached.
//!
//! # Version 2
//!
//! It lies in `v2/`, and is like version 1 but for these points:
//!
//! - The first line begins `mkpp-cache 2`.
//! - The files are in the order of their [`Slot`]. Two more parts follow and count in COUNT, with the
//!   mode 0 and the paths `stdout` and `stderr`.
//! - The key is the SHA-256 of the strings `mkpp entry 2`, an empty one, and the caller's fields.
//! - An entry without files has no name after the `_`. It is cleaned like any other, but not listed.
//!
//! # On a server
//!
//! With the feature `remote`, [`Remote`] speaks version 2 of the Bazel Remote Execution API.
//! Of a file's permissions, the API keeps only whether it is executable.
//!
//! A [`Slot`] is filed under its key alone, as the result of an action that never runs, whose
//! arguments are `mkpp-entry-2` and the key. Its files are `output-0`, `output-1` and so on, in the
//! slot's order, and what was printed is stored by digest.
//!
//! An execution is filed by the server under its commands, environment, `PATH` and platform, the
//! content of its relative inputs and the links that lead to them, the signatures of its absolute
//! inputs, and the names of the directories that its `..` paths climb out of. [`Remote::run`]
//! looks for nothing else.
//!
//! [`Remote::store`] files a result under the key of version 1 and the platform. Only
//! [`Remote::fetch`] and [`Remote::execute`] look there, and they look for executions too.

mod action;
mod checksum;
mod control;
mod error;
mod key;
mod local;
mod remote_options;
mod shelf;
mod staged;

#[cfg_attr(not(feature = "remote"), path = "remote_absent.rs")]
mod remote;

pub use action::{Action, Executed, Fetch, Input};
pub use control::control;
pub use error::Error;
pub use local::Local;
pub use remote::Remote;
pub use remote_options::{Lookup, RemoteOptions};
pub use shelf::{Key, Printed, Restored, Shelf, Slot};
