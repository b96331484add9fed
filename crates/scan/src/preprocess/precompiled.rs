//! The precompiled headers that may stand in for an included one.

use super::Context;
use crate::source::{Include, Style};
use crate::tree::{DirKey, Pending, Probe, Role};

/// Whose precompiled headers a compile looks for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Precompiled {
    Never,
    Gcc,
    /// The compiler's name does not rule clang out.
    GccOrClang,
}

impl Precompiled {
    /// Records those in `dirs`, up to the directory that has the header itself.
    pub(super) fn find(
        self,
        include: &Include,
        dirs: impl Iterator<Item = DirKey>,
        context: &mut Context<'_>,
    ) -> Result<(), Pending> {
        let Context { tree, recorder, .. } = context;
        let name = [&include.name[..], b".gch"].concat();
        let may_be_clangs = self == Self::GccOrClang && include.style == Style::FromCommand;
        for (position, dir) in dirs.enumerate() {
            let mut found = recorder.need(*tree, dir, &name, Role::Operand)?;
            if may_be_clangs && position == 0 {
                let name = [&include.name[..], b".pch"].concat();
                found = found.or(recorder.need(*tree, dir, &name, Role::Operand)?);
                // clang also looks at the files that it was made from.
                if found.is_some() {
                    recorder.lose_track();
                }
            }
            if let Some(variants) = tree.entries(dir, &name) {
                // Any file that comes into the directory may be the one that is taken.
                recorder.lose_track();
                let home = tree.dir(dir, &name);
                for variant in variants {
                    recorder.need(*tree, home, &variant, Role::Operand)?;
                }
            }
            match tree.probe(dir, &include.name, Role::Header) {
                Probe::Ready(_) => break,
                Probe::Pending => return Err(Pending),
                Probe::Absent(_) | Probe::Ignore => {}
            }
        }
        Ok(())
    }
}
