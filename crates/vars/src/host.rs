//! What expansion needs from the rest of the program.

use crate::automatic::Automatic;
use crate::store::Vars;
use mkpp_parser::{Result, Span};

pub trait Host {
    fn vars(&mut self) -> &mut Vars;

    /// Appends an automatic variable of the rule that [`crate::Activation::rule`] names.
    fn automatic(&mut self, rule: u32, variable: Automatic, out: &mut Vec<u8>);

    /// Runs a function that the host gave to [`Vars::register`] under this `index`.
    fn function(
        &mut self,
        index: usize,
        arguments: &[Vec<u8>],
        span: Span,
        out: &mut Vec<u8>,
    ) -> Result<()>;

    /// Runs a function that a makefile defined, on its unexpanded argument.
    fn user_function(
        &mut self,
        name: &[u8],
        argument: &[u8],
        span: Span,
        out: &mut Vec<u8>,
    ) -> Result<()>;

    /// Appends what a shell command prints, as `$(shell)` would.
    fn shell(&mut self, command: &[u8], span: Span, out: &mut Vec<u8>) -> Result<()>;
}
