//! Users' home directories, for `~name`.

use std::ffi::{CStr, CString};
use std::mem::MaybeUninit;

pub(crate) fn of_user(name: &[u8]) -> Option<Vec<u8>> {
    let name = CString::new(name).ok()?;
    let mut entry = MaybeUninit::<libc::passwd>::uninit();
    let mut strings = vec![0; 16 << 10];
    let mut found = std::ptr::null_mut();
    // SAFETY: each pointer is valid for the length given with it. If `found` is set, it points to
    // `entry`, whose strings lie in `strings`; both outlive the copy.
    unsafe {
        libc::getpwnam_r(
            name.as_ptr(),
            entry.as_mut_ptr(),
            strings.as_mut_ptr(),
            strings.len(),
            &mut found,
        );
        Some(CStr::from_ptr(found.as_ref()?.pw_dir).to_bytes().to_vec())
    }
}
