//! Quick hashes, for telling whether something is as it was in an earlier run.

use mkpp_signatures::Stamp;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

pub(crate) fn of(bytes: &[u8]) -> u64 {
    xxh3_64(bytes)
}

/// That of `bytes` after all that `so_far` stands for.
pub(crate) fn then(so_far: u64, bytes: &[u8]) -> u64 {
    xxh3_64_with_seed(bytes, so_far)
}

#[inline]
pub(crate) fn of_stamp(stamp: Stamp) -> u64 {
    let parts: [u64; 4] = [
        stamp.size,
        stamp.mtime as u64,
        stamp.ctime as u64,
        stamp.inode,
    ];
    xxh3_64(bytemuck::bytes_of(&parts))
}
