//! What Perl code can ask of the makefile that it stands in.

use std::path::Path;

/// A makefile variable as Perl sees it. Without a value it is undefined.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Scalar {
    pub global: bool,
    pub name: Vec<u8>,
    pub value: Option<Vec<u8>>,
}

/// The makefile behind a call. Any method may call the bridge again.
pub trait Host {
    /// The makefile's and the global variables that changed since this package last asked.
    fn scalars(&mut self) -> Vec<Scalar>;
    /// Perl changed a scalar in the makefile's package or in `Mpp::global`.
    fn assign(&mut self, scalar: Scalar);
    /// The package has a new `f_*`, `c_*`, `s_*` or `p_*` sub. The name includes the prefix.
    fn defined(&mut self, name: &[u8]);
    /// Perl changed `%ENV`, in an action or outside a rule.
    fn set_environment(&mut self, name: &[u8], value: Option<&[u8]>);
    fn expand_text(&mut self, text: &[u8]) -> Result<Vec<u8>, String>;
    fn expand_variable(&mut self, name: &[u8]) -> Result<Vec<u8>, String>;
    /// Calls a built-in function, named without `f_`, on text that is already expanded.
    fn function(&mut self, name: &[u8], argument: &[u8]) -> Result<Vec<u8>, String>;
    /// Runs a native `&` command and gives its standard output.
    fn command(&mut self, words: &[Vec<u8>], dir: &Path) -> Result<Vec<u8>, String>;
    /// Reads makefile text.
    fn statement(&mut self, text: &[u8]) -> Result<(), String>;
    /// Builds a file if it has a rule, and says whether it then exists.
    fn build(&mut self, path: &Path) -> Result<bool, String>;
    /// The names of the built-in functions, with underscores and without `f_`.
    fn function_names(&mut self) -> Vec<Vec<u8>>;
    /// What a built-in signature method makes of a file.
    fn signature(&mut self, _method: &[u8], _path: &Path) -> Result<Vec<u8>, String> {
        Err("there are no built-in signature methods here".into())
    }
}
