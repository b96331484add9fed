//! `--dump-makefile`: the lines that counted, and the values that they left.

use super::state::LoadHost;
use crate::context::{Expand, Parts};
use crate::database::describe_variables;
use crate::files::as_path;
use bstr::ByteSlice;
use mkpp_builtins::cause;
use mkpp_parser::{Cursor, Document, Error, Result, Statement};
use mkpp_vars::Layer;

/// The file to write to, if the current makefile is the one to be dumped.
fn destination(cx: &impl Expand) -> Option<&[u8]> {
    let (dir, path) = cx.options().dump_makefile.as_ref()?;
    (cx.files().absolute_dir(cx.dir()).strip_suffix(b"/") == Some(dir)).then_some(path)
}

pub(super) fn dump_line(cx: &mut impl LoadHost, document: &Document, at: Cursor, next: Cursor) {
    let statement = document.statement(at).0;
    let is_include = matches!(&*statement, Statement::Directive { keyword, .. } if keyword.ends_with(b"include"));
    if destination(cx).is_some()
        && !statement.is_conditional()
        && !is_include
        && !matches!(*statement, Statement::Early)
    {
        let span = document.span(at);
        let marker = format!(
            "# {} \"{}\"\n",
            span.line,
            cx.parts().sources.name(span.source).as_bstr()
        );
        let dump = &mut cx.reading().dump;
        dump.extend(
            marker
                .bytes()
                .chain(document.between(at, next).trim_ascii_end().iter().copied())
                .chain(*b"\n"),
        );
    }
}

pub(crate) fn write_dump(cx: &mut impl LoadHost) -> Result<()> {
    let Some(path) = destination(cx).map(<[u8]>::to_vec) else {
        return Ok(());
    };
    let mut text = std::mem::take(&mut cx.reading().dump);
    text.extend_from_slice(b"\n# Final values\n");
    let layer = Layer::Makefile(cx.here().scope);
    let Parts { vars, sources, .. } = cx.parts();
    describe_variables(vars, sources, &[layer], &mut text);
    std::fs::write(as_path(&path), text).map_err(|error| {
        Error::plain(format!(
            "cannot write {}: {}",
            path.as_bstr(),
            cause(&error)
        ))
    })
}
