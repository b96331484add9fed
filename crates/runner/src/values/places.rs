//! What a path says of a file by itself.

const SYSTEM: [&str; 7] = [
    "/bin/",
    "/etc/",
    "/lib/",
    "/lib64/",
    "/sbin/",
    "/usr/",
    "/nix/store/",
];
/// What a tool keeps under these names changes its speed, and not its results.
const TOOL_CACHES: [&str; 7] = [
    ".makepp",
    "__pycache__",
    "autom4te.cache",
    ".ccache",
    ".mypy_cache",
    ".pytest_cache",
    ".ruff_cache",
];

pub(crate) fn is_system(path: &[u8]) -> bool {
    SYSTEM
        .iter()
        .any(|top| path.starts_with(top.as_bytes()) || path == top.trim_end_matches('/').as_bytes())
}

pub(crate) fn is_tool_cache(name: &[u8]) -> bool {
    TOOL_CACHES.iter().any(|cache| cache.as_bytes() == name)
}
