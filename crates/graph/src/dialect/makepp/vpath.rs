//! `vpath` and `VPATH`, which makepp treats as repositories for some names.

use crate::context::Expand;
use crate::files::{DirId, Files};
use crate::words::plain_makepp_words;
use bstr::ByteSlice;
use mkpp_parser::{Result, Span};
use mkpp_vars::Known;
use mkpp_vars::pattern::Pattern;

pub(crate) fn vpath(cx: &mut impl Expand, pattern: Option<&[u8]>, dirs: &[u8], span: Span) {
    let here = cx.dir();
    match pattern {
        Some(pattern) if !dirs.trim_ascii().is_empty() => {
            mount(cx.files_mut(), here, pattern, dirs)
        }
        _ => cx.warn(span, "a vpath cannot be unset in the makepp dialect"),
    }
}

/// `VPATH` is `vpath %`.
pub(crate) fn mount_vpath_variable(cx: &mut impl Expand) -> Result<()> {
    let dirs = cx.expander().setting(Known::VPATH)?;
    let here = cx.dir();
    mount(cx.files_mut(), here, b"%", &dirs);
    Ok(())
}

fn mount(files: &mut Files, at: DirId, pattern: &[u8], dirs: &[u8]) {
    for dir in plain_makepp_words(&dirs.replace(":", " ")) {
        let source = files.dir(at, &dir);
        files.mount(at, source, Some(Pattern::new(pattern)));
    }
}
