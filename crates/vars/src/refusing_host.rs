//! A host with no shell and no files, for tests. The fuzz targets include this file too.

use crate::{Automatic, Host, Vars};
use mkpp_parser::{Error, Result, Span};

pub(crate) struct RefusingHost(pub(crate) Vars);

impl Host for RefusingHost {
    fn vars(&mut self) -> &mut Vars {
        &mut self.0
    }
    fn automatic(&mut self, _: u32, _: Automatic, out: &mut Vec<u8>) {
        out.extend_from_slice(b"dir/a.c b.o");
    }
    fn function(&mut self, _: usize, _: &[Vec<u8>], _: Span, _: &mut Vec<u8>) -> Result<()> {
        Err(Error::plain("no host functions"))
    }
    fn user_function(&mut self, _: &[u8], _: &[u8], _: Span, _: &mut Vec<u8>) -> Result<()> {
        Err(Error::plain("no user functions"))
    }
    fn shell(&mut self, _: &[u8], _: Span, _: &mut Vec<u8>) -> Result<()> {
        Err(Error::plain("no shell"))
    }
}
