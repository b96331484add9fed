//! Names that keep builds, and uploads of the same blob, apart.

/// A version 4 UUID.
pub(super) fn random_uuid() -> String {
    format!(
        "{:08x}-{:04x}-{:04x}-{:04x}-{:012x}",
        fastrand::u32(..),
        fastrand::u16(..),
        fastrand::u16(0x4000..0x5000),
        fastrand::u16(0x8000..0xc000),
        fastrand::u64(..1 << 48),
    )
}
