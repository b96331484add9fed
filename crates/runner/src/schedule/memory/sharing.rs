//! How large the budget is, and with which makes it is shared.

use super::ledger::{Caller, Ledger};
use super::machine;
use crate::options::MemoryLimit;
use crate::values::MEMORY_VARIABLE;
use bstr::ByteSlice;
use mkpp_graph::{Graph, StepId, as_path};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::{Duration, Instant};

/// How often the machine is asked again while actions are held back.
const LOOK_INTERVAL: Duration = Duration::from_secs(1);

/// What a make tells its sub-makes.
struct Invitation {
    bytes: u64,
    caller: Caller,
    ledger: PathBuf,
}

impl Invitation {
    fn parse(text: &[u8]) -> Option<Self> {
        let mut parts = text.splitn_str(4, " ");
        let mut number = || parts.next()?.to_str().ok()?.parse().ok();
        Some(Self {
            bytes: number()?,
            caller: Caller {
                row: number()?,
                action: number()?,
            },
            ledger: as_path(parts.next()?).to_owned(),
        })
    }

    fn text(&self) -> OsString {
        let Caller { row, action } = self.caller;
        let mut text = OsString::from(format!("{} {row} {action} ", self.bytes));
        text.push(&self.ledger);
        text
    }
}

/// Nothing is read or opened before an action needs it.
#[derive(Default)]
pub(super) struct Sharing {
    pub(super) limit: MemoryLimit,
    /// Not yet answered.
    invitation: Option<Invitation>,
    pub(super) ledger: Option<Rc<Ledger>>,
    /// The budget of the make above, once this one has joined it.
    inherited: Option<u64>,
    /// The most that the machine was found to have, and when it was last asked.
    available: Option<(u64, Instant)>,
}

impl Sharing {
    /// Takes the invitation out of the environment, since only recursive commands may have one.
    pub(super) fn new(graph: &mut Graph) -> Self {
        let mut environment = graph.options.environment.iter();
        let Some((_, text)) = environment.find(|(name, _)| name == MEMORY_VARIABLE) else {
            return Self::default();
        };
        let invitation = Invitation::parse(text.as_encoded_bytes());
        graph.set_environment(MEMORY_VARIABLE.as_bytes(), None);
        Self {
            invitation,
            ..Self::default()
        }
    }

    /// Whether an option, or a make above, asks for a budget.
    pub(super) fn is_asked_for(&self) -> bool {
        self.limit != MemoryLimit::Available || self.invitation.is_some() || self.ledger.is_some()
    }

    /// A sub-make with a limit of its own stays apart, and counts as one action of the make above.
    pub(super) fn join(&mut self) {
        if let Some(invitation) = self.invitation.take()
            && self.limit.bytes().is_none_or(|own| own == invitation.bytes)
            && let Ok(ledger) = Ledger::join(&invitation.ledger, invitation.caller)
        {
            self.ledger = Some(Rc::new(ledger));
            self.inherited = Some(invitation.bytes);
        }
    }

    pub(super) fn budget(&mut self) -> u64 {
        self.limit.bytes().or(self.inherited).unwrap_or_else(|| {
            let look = || (machine::available(Path::new("/")), Instant::now());
            self.available.get_or_insert_with(look).0
        })
    }

    /// What other programs held when the build began, they may since have given back.
    pub(super) fn look_again(&mut self) {
        if let Some((most, asked)) = &mut self.available
            && asked.elapsed() >= LOOK_INTERVAL
        {
            *most = machine::available(Path::new("/")).max(*most);
            *asked = Instant::now();
        }
    }

    /// What the sub-makes of `step` know it as.
    pub(super) fn caller(&self, step: StepId) -> Option<Caller> {
        Some(Caller {
            row: self.ledger.as_ref()?.row as u64,
            action: u64::from(std::process::id()) << 32 | u64::from(step.0),
        })
    }

    /// The value of [`MEMORY_VARIABLE`] for `step`. Without one, its sub-makes count as one action.
    pub(super) fn invite(&mut self, step: StepId) -> Option<OsString> {
        self.ledger = self
            .ledger
            .take()
            .or_else(|| Ledger::create().ok().map(Rc::new));
        let invitation = Invitation {
            bytes: self.budget(),
            caller: self.caller(step)?,
            ledger: self.ledger.as_ref()?.path.clone(),
        };
        Some(invitation.text())
    }
}
