//! What Perl code may ask of the makefile.

use super::state::{PerlHost, Printed};
use crate::context::{Notice, Parts};
use crate::environment;
use crate::model::{MakefileId, StepId};
use bstr::ByteSlice;
use mkpp_parser::{Name, Result, Span};
use mkpp_perl::{Host, Scalar};
use mkpp_signatures::{Method, Signature, Use};
use mkpp_vars::{Layer, Origin, Value, Variable, Vars, protect};
use rustc_hash::FxHashMap;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

/// What the code that asks may change.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Makefile,
    /// An action may read the makefile's variables, but not change them.
    Action,
    /// An action with a process of its own, which took the variables along.
    Fork,
}

pub(super) struct Callbacks<'a, H> {
    cx: &'a mut H,
    span: Span,
    role: Role,
}

/// Where a scalar belongs: to a makefile or to all, and in which layer of variables.
type Place = (Option<MakefileId>, Layer);

const GLOBAL: Place = (None, Layer::Global);

impl<'a, H: PerlHost> Callbacks<'a, H> {
    pub(super) fn new(cx: &'a mut H, span: Span, role: Role) -> Self {
        Self { cx, span, role }
    }

    fn local(&self) -> Place {
        (
            Some(self.cx.current()),
            Layer::Makefile(self.cx.here().scope),
        )
    }

    /// The step whose action is running.
    fn acting(&mut self) -> Option<StepId> {
        if self.role != Role::Makefile {
            self.cx.vars().active().rule.map(StepId)
        } else {
            None
        }
    }
}

/// Brings `sent` into line with the variables of `layer`, and adds the differences to `changed`.
fn catch_up(
    sent: &mut FxHashMap<Name, Vec<u8>>,
    vars: &Vars,
    layer: Layer,
    changed: &mut Vec<Scalar>,
) {
    let assigned = vars
        .variables(layer)
        .filter(|(_, variable)| matches!(variable.origin, Origin::File | Origin::Override));
    let current: FxHashMap<Name, &[u8]> = assigned
        .map(|(name, variable)| (name, variable.value.raw()))
        .collect();
    let mut note = |name: Name, value: Option<&[u8]>| {
        changed.push(Scalar {
            global: matches!(layer, Layer::Global),
            name: vars.names.text(name).to_vec(),
            value: value.map(|text| protect::plain(text).into_owned()),
        });
    };
    sent.extract_if(|name, _| !current.contains_key(name))
        .for_each(|(name, _)| note(name, None));
    for (name, value) in current {
        if sent.get(&name).is_none_or(|known| known != value) {
            sent.insert(name, value.to_vec());
            note(name, Some(value));
        }
    }
}

type Answer<T> = std::result::Result<T, String>;

fn answer(value: Result<Vec<u8>>) -> Answer<Vec<u8>> {
    value
        .map(|text| protect::plain(&text).into_owned())
        .map_err(|error| error.to_string())
}

impl<H: PerlHost> Host for Callbacks<'_, H> {
    fn scalars(&mut self) -> Vec<Scalar> {
        let mut changed = Vec::new();
        if self.role == Role::Fork {
            return changed;
        }
        // What an action assigns lasts until its rule ends.
        let step = self.acting();
        if std::mem::replace(&mut self.cx.perl_mut().acting, step) == step && step.is_some() {
            return changed;
        }
        for (key, layer) in [self.local(), GLOBAL] {
            let mut sent = self.cx.perl_mut().sent.remove(&key).unwrap_or_default();
            catch_up(&mut sent, self.cx.variables(), layer, &mut changed);
            self.cx.perl_mut().sent.insert(key, sent);
        }
        changed
    }

    fn assign(
        &mut self,
        Scalar {
            global,
            name,
            value,
        }: Scalar,
    ) {
        if self.role == Role::Fork {
            return;
        }
        let (key, layer) = if global { GLOBAL } else { self.local() };
        let name = self.cx.vars().names.intern(&name);
        let value = value.map(|text| text.replace("\0", ""));
        // Noting what Perl has makes the next exchange undo a change that is not taken over.
        self.cx
            .perl_mut()
            .sent
            .entry(key)
            .or_default()
            .insert(name, value.clone().unwrap_or_else(|| vec![0]));
        if self.role == Role::Makefile {
            let vars = self.cx.vars();
            let deferred = vars.variables(layer).any(|(other, variable)| {
                other == name && matches!(variable.value, Value::Recursive(_))
            });
            let value = value.map(|text| {
                if deferred {
                    vars.recursive(&text)
                } else {
                    Value::simple(text)
                }
            });
            vars.set(
                layer,
                name,
                value.map(|value| Variable {
                    span: self.span,
                    ..Variable::new(value, Origin::File)
                }),
            );
        }
    }

    fn defined(&mut self, name: &[u8]) {
        if self.role == Role::Fork {
            return;
        }
        let makefile = self.cx.current();
        self.cx.perl_mut().subs.insert((makefile, name.to_vec()));
        if let Some(function) = name.strip_prefix(b"f_") {
            self.cx.vars().define_function(function);
            if function.contains_str("_dot_") {
                self.cx
                    .vars()
                    .define_function(&function.replace("_dot_", "."));
            }
        }
    }

    fn set_environment(&mut self, name: &[u8], value: Option<&[u8]>) {
        let acting = self.acting();
        let Parts {
            options,
            vars,
            model,
            ..
        } = self.cx.parts();
        match acting {
            Some(step) => {
                let changes = model.steps.environment_changes.entry(step).or_default();
                changes.push((name.to_vec(), value.map(<[u8]>::to_vec)));
            }
            None => environment::set(options, vars, name, value),
        }
    }

    fn expand_text(&mut self, text: &[u8]) -> Answer<Vec<u8>> {
        answer(self.cx.expander().expand_bytes(text, self.span))
    }

    fn expand_variable(&mut self, name: &[u8]) -> Answer<Vec<u8>> {
        let name = self.cx.vars().names.intern(name);
        answer(self.cx.expander().value(name))
    }

    fn function(&mut self, name: &[u8], argument: &[u8]) -> Answer<Vec<u8>> {
        answer(self.cx.expander().call_expanded(name, argument, self.span))
    }

    fn command(&mut self, words: &[Vec<u8>], dir: &Path) -> Answer<Vec<u8>> {
        let mut printed = Printed::default();
        let done = self.cx.run_native(words, dir, self.span, &mut printed);
        let [stdout, stderr] = printed;
        self.cx.notice(Notice::ErrorOutput(&stderr));
        done.map(|()| stdout).map_err(|error| error.to_string())
    }

    fn statement(&mut self, text: &[u8]) -> Answer<()> {
        self.cx
            .read_generated(text, self.span)
            .map_err(|error| error.to_string())
    }

    fn function_names(&mut self) -> Vec<Vec<u8>> {
        self.cx.vars().function_names()
    }

    fn signature(&mut self, method: &[u8], path: &Path) -> Answer<Vec<u8>> {
        let path = path.as_os_str().as_bytes();
        let file = self.cx.file(path);
        let stat = self.cx.files_mut().stat(file);
        let basis = Method::basis(Some(&Method::parse(method)?), path, stat, Use::default());
        Ok(Signature::of_file(path, stat, basis)
            .to_string()
            .into_bytes())
    }

    fn build(&mut self, path: &Path) -> Answer<bool> {
        let file = self.cx.file(path.as_os_str().as_bytes());
        if self.cx.has_step(file).map_err(|error| error.to_string())? {
            self.cx
                .build(&[file], self.span)
                .map_err(|error| error.to_string())?;
        }
        Ok(self.cx.files_mut().exists(file))
    }
}
