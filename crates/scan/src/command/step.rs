//! The pieces of work that reading a command leaves for the scan.

use super::{Call, Shell};
use crate::link::Link;
use crate::preprocess::{ModuleWalk, Walk};
use crate::shell::{Item, Redirect};
use crate::tree::{DirKey, Role};

pub(crate) enum Step {
    Line(Vec<u8>),
    /// Text for a new shell that starts in this state.
    Script(Vec<u8>, Shell),
    Item(Item),
    Redirects(Vec<(Redirect, Vec<u8>)>, DirKey),
    Call(Call),
    Need(DirKey, Vec<u8>, Role),
    Link(Box<Link>),
    Walk(Box<Walk>),
    Modules(Box<ModuleWalk>),
    SideOutput(DirKey, Vec<u8>),
    DefaultOutput(DirKey, Vec<u8>),
    /// A file that the action writes, and that is not reported.
    Made(DirKey, Vec<u8>),
}
