//! The list that `.SUFFIXES` sets.

pub(crate) const STANDARD_SUFFIXES: &str = ".out .a .ln .o .c .cc .C .cpp .p .f .F .m .r .y .l .ym .yl .s .S .mod .sym .def .h .info .dvi .tex .texinfo .texi .txinfo .w .ch .web .sh .elc .el";

#[derive(Default)]
pub(crate) struct Suffixes {
    list: Vec<Vec<u8>>,
    revision: u32,
    /// No makefile has added to the list or emptied it.
    is_standard: bool,
}

impl Suffixes {
    pub(crate) fn list(&self) -> &[Vec<u8>] {
        &self.list
    }

    /// Changes when the rules that follow from the list must be worked out again.
    pub(crate) fn revision(&self) -> u32 {
        self.revision
    }

    pub(crate) fn clear(&mut self) {
        self.list.clear();
        self.is_standard = false;
        self.revision += 1;
    }

    pub(crate) fn set_standard(&mut self) {
        self.list = STANDARD_SUFFIXES.split(' ').map(Vec::from).collect();
        self.is_standard = true;
        self.revision += 1;
    }

    /// Empties the list, unless the makefile has set it.
    pub(crate) fn drop_standard(&mut self) {
        if self.is_standard {
            self.list.clear();
        }
        self.revision += 1;
    }

    pub(crate) fn add(&mut self, suffix: &[u8]) {
        self.is_standard = false;
        if !self.list.iter().any(|known| known == suffix) {
            self.list.push(suffix.to_vec());
            self.revision += 1;
        }
    }

    /// The places in the list of a rule's source suffix and, counting from 1, of its target suffix.
    pub(crate) fn split(&self, name: &[u8]) -> Option<(usize, usize)> {
        self.list.iter().enumerate().find_map(|(index, source)| {
            match name.strip_prefix(&source[..])? {
                b"" => Some((index, 0)),
                rest => Some((
                    index,
                    1 + self.list.iter().position(|target| target == rest)?,
                )),
            }
        })
    }

    pub(crate) fn is_suffix_rule(&self, name: &[u8]) -> bool {
        self.split(name).is_some()
    }

    /// The name without its known suffix, which is `$*` outside pattern rules.
    pub(crate) fn without_suffix<'a>(&self, name: &'a [u8]) -> &'a [u8] {
        self.list
            .iter()
            .find_map(|suffix| name.strip_suffix(&suffix[..]))
            .unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::Suffixes;

    #[test]
    fn a_list_that_the_makefile_has_changed_is_not_dropped() {
        let mut suffixes = Suffixes::default();
        suffixes.set_standard();
        assert!(suffixes.is_suffix_rule(b".c.o") && !suffixes.is_suffix_rule(b".x.o"));
        suffixes.add(b".x");
        suffixes.drop_standard();
        assert!(suffixes.is_suffix_rule(b".x.o"));
        assert_eq!(suffixes.without_suffix(b"a.x"), b"a");
        suffixes.set_standard();
        suffixes.drop_standard();
        assert!(suffixes.list().is_empty());
    }
}
