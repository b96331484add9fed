//! What can be told of a program from its file.

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

/// A larger file is not searched for system calls.
const MAX_SEARCHED: u64 = 128 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sight {
    NoProgram,
    Visible,
    Opaque,
}

unsafe extern "C" {
    /// In `preload/program.c`, so that the first program is judged as all later ones are.
    fn mkpp_inspect_program(
        path: *const c_char,
        ran: unsafe extern "C" fn(*const c_char, *mut c_void),
        context: *mut c_void,
    ) -> c_int;
}

/// # Safety
/// `path` is a C string, and `list` points to a `Vec<Vec<u8>>` that nothing else is using.
unsafe extern "C" fn push(path: *const c_char, list: *mut c_void) {
    // SAFETY: as the caller has promised.
    let (path, list) = unsafe { (CStr::from_ptr(path), &mut *list.cast::<Vec<Vec<u8>>>()) };
    list.push(path.to_bytes().to_vec());
}

/// Also gives the program and the interpreters that it leads to.
pub(crate) fn inspect(program: &Path) -> (Sight, Vec<Vec<u8>>) {
    let mut ran: Vec<Vec<u8>> = Vec::new();
    let Ok(path) = CString::new(program.as_os_str().as_bytes()) else {
        return (Sight::NoProgram, ran);
    };
    // SAFETY: both pointers outlive the call, which keeps neither and passes `push` what it asks for.
    let sight: Sight =
        match unsafe { mkpp_inspect_program(path.as_ptr(), push, (&raw mut ran).cast()) } {
            0 => Sight::NoProgram,
            1 => Sight::Visible,
            _ => Sight::Opaque,
        };
    (sight, ran)
}

/// Whether the file holds code that opens or examines files without libc. A mistake only leaves a doubt.
pub(crate) fn calls_kernel_itself(path: &Path) -> bool {
    let mut code: Vec<u8> = Vec::new();
    let read =
        std::fs::File::open(path).and_then(|file| file.take(MAX_SEARCHED).read_to_end(&mut code));
    read.is_ok() && code.starts_with(b"\x7fELF") && has_system_call(&code)
}

#[cfg(target_arch = "x86_64")]
fn has_system_call(code: &[u8]) -> bool {
    /// `open`, `execve`, `openat`, `newfstatat`, `statx` and `openat2`, each with how far before the
    /// instruction its number is looked for. Small numbers are loaded for many other reasons.
    const CALLS: [(u32, usize); 6] = [
        (2, 24),
        (59, 24),
        (257, 64),
        (262, 64),
        (332, 64),
        (437, 64),
    ];
    memchr::memmem::find_iter(code, b"\x0f\x05").any(|at| {
        CALLS.iter().any(|&(number, reach)| {
            // `mov eax, number`.
            let load: [u8; 5] = [0xb8, number as u8, (number >> 8) as u8, 0, 0];
            code[at.saturating_sub(reach)..at]
                .windows(5)
                .any(|bytes| bytes == load)
        })
    })
}

#[cfg(target_arch = "aarch64")]
fn has_system_call(code: &[u8]) -> bool {
    // `svc #0`.
    memchr::memmem::find_iter(code, b"\x01\x00\x00\xd4").any(|at| at % 4 == 0)
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
fn has_system_call(_: &[u8]) -> bool {
    true
}

/// Whether a loader would be allowed to map the file as code. Security modules may forbid that.
pub(crate) fn can_map_code(file: &std::fs::File) -> bool {
    use rustix::mm::{MapFlags, ProtFlags, mmap, munmap};
    let protection: ProtFlags = ProtFlags::READ | ProtFlags::EXEC;
    // SAFETY: the system chooses the address, and the mapping is removed without having been used.
    unsafe {
        mmap(
            std::ptr::null_mut(),
            1,
            protection,
            MapFlags::PRIVATE,
            file,
            0,
        )
        .and_then(|at| munmap(at, 1))
    }
    .is_ok()
}
