//! Reads a whole file whose size is known, in one system call where that will do.

use rustix::buffer::spare_capacity;
use rustix::fs::{Mode, OFlags};
use rustix::io::Errno;

/// Reads to the end, or until there are `limit` bytes or a little more. `size` is from a recent `stat`.
pub fn read_whole(path: &[u8], size: u64, limit: u64) -> std::io::Result<Vec<u8>> {
    let file = rustix::io::retry_on_intr(|| {
        rustix::fs::open(path, OFlags::RDONLY | OFlags::CLOEXEC, Mode::empty())
    })?;
    let mut content = Vec::with_capacity(size.min(limit) as usize + 1);
    while (content.len() as u64) < limit {
        if content.len() == content.capacity() {
            content.reserve_exact(content.len().clamp(4096, 64 << 20));
        }
        match rustix::io::read(&file, spare_capacity(&mut content)) {
            Ok(0) => break,
            // There was room for more, so the file has not grown.
            Ok(_) if content.len() as u64 == size => break,
            Ok(_) | Err(Errno::INTR) => {}
            Err(error) => return Err(error.into()),
        }
    }
    Ok(content)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_outdated_size_does_not_cut_the_file_short() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, vec![7; 10_000]).unwrap();
        for size in [0, 1, 4096, 9_999, 10_000, 10_001] {
            let read =
                read_whole(file.path().as_os_str().as_encoded_bytes(), size, u64::MAX).unwrap();
            assert_eq!(read.len(), 10_000, "{size}");
        }
    }

    #[test]
    fn an_endless_file_stops_at_the_limit() {
        assert!((5000..20_000).contains(&read_whole(b"/dev/zero", 0, 5000).unwrap().len()));
    }
}
