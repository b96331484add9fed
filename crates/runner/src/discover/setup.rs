//! The settings and environment variables that a step's record depends on.

use crate::policy::Settings;
use crate::values::plan::Setup;
use crate::values::{home, rule_span};
use bstr::ByteSlice;
use mkpp_graph::{FileId, Graph, MakefileId, Session, StepId, as_path};
use mkpp_parser::Result;
use mkpp_signatures::{Signature, Watched};
use mkpp_vars::Known;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use std::hash::BuildHasher;
use std::rc::Rc;

/// Raised when a scanner changes, so that older scans are not replayed.
const SCANNER_EDITION: u32 = 3;

/// The steps of one rule share a setup, unless they have values of their own.
#[derive(PartialEq, Eq, Hash)]
struct Sharers {
    makefile: MakefileId,
    rule_address: usize,
}

impl Sharers {
    fn of(graph: &Graph, step: StepId) -> Option<Self> {
        let step = graph.step(step);
        let rule_address = step.rule.as_ref().map_or(0, |rule| Rc::as_ptr(rule).addr());
        (!step.has_values()).then_some(Self {
            makefile: step.makefile,
            rule_address,
        })
    }
}

/// Each with the revision of the variables that it was read from.
#[derive(Default)]
pub(crate) struct Setups(FxHashMap<Sharers, (u64, Rc<Setup>)>);

impl Setups {
    pub(crate) fn get(&self, graph: &Graph, step: StepId) -> Option<Rc<Setup>> {
        let (revision, setup) = self.0.get(&Sharers::of(graph, step)?)?;
        (*revision == graph.vars.revision()).then(|| setup.clone())
    }

    pub(crate) fn insert(&mut self, graph: &Graph, step: StepId, setup: &Rc<Setup>) {
        if let Some(sharers) = Sharers::of(graph, step) {
            self.0
                .insert(sharers, (graph.vars.revision(), setup.clone()));
        }
    }
}

pub(crate) fn read(session: &mut Session, settings: Settings, step: StepId) -> Result<Setup> {
    session.within_step(step, |session| {
        let path: Rc<[u8]> = session.exported(b"PATH")?.unwrap_or_default().into();
        let mut environment = Vec::new();
        for name in mkpp_scan::ENVIRONMENT.iter().map(|name| name.as_bytes()) {
            environment.extend(session.exported(name)?.map(|value| (name.to_vec(), value)));
        }
        let flat = session.is_on(Known::FLAT_C)?;
        let graph = &*session.graph;
        let makefile = graph.makefile(graph.step(step).makefile);
        // Records hold this hash, so its parts keep their types and their order.
        let of_rule = graph.step(step).rule.as_ref().map(|rule| {
            let options = &rule.options;
            (
                &options.signature,
                options.signature_overrides,
                &options.parser,
                options.smart_scan,
                options.include.is_some(),
            )
        });
        let of_tree = (
            graph.files.absolute_dir(makefile.dir),
            graph.runtime_digest(),
            !settings.policy.builds_scanned_files,
            SCANNER_EDITION,
        );
        let no_path_programs = settings.options.no_path_programs;
        let hash = FxBuildHasher.hash_one((
            &path,
            &environment,
            flat,
            no_path_programs,
            &makefile.parsers,
            of_rule,
            of_tree,
        ));
        // Zero is kept for records whose scan is not to be replayed.
        Ok(Setup {
            path,
            environment,
            flat,
            context: ((hash >> 32) as u32 ^ hash as u32).max(1),
        })
    })
}

/// A variable that the record watches.
pub(crate) struct Variable {
    pub(crate) key: Vec<u8>,
    pub(crate) value: Option<Vec<u8>>,
}

/// Those that `:env` lists, then those that a parser asked for.
pub(crate) fn variables(
    session: &mut Session,
    step: StepId,
    by_parser: &[Vec<u8>],
) -> Result<Vec<Variable>> {
    let rule = session.graph.step(step).rule.clone();
    let listed = rule
        .iter()
        .flat_map(|rule| &rule.options.env)
        .map(|name| (name, Watched::Variable(name)));
    listed
        .chain(
            by_parser
                .iter()
                .map(|name| (name, Watched::ParserVariable(name))),
        )
        .map(|(name, watched)| {
            Ok(Variable {
                key: watched.key(),
                value: value_of(session, step, name)?,
            })
        })
        .collect()
}

/// `FILE in VARIABLE` stands for the first of the variable's directories that has the file.
fn value_of(session: &mut Session, step: StepId, name: &[u8]) -> Result<Option<Vec<u8>>> {
    let Some((file, variable)) = name.split_once_str(" in ") else {
        return session.within_step(step, |session| session.exported(name));
    };
    let dirs = session.within_step(step, |session| session.exported(variable))?;
    session.graph.note_untracked_look();
    let home = session.graph.files.absolute_dir(home(session.graph, step));
    let has_file = |dir: &&[u8]| {
        as_path(&home)
            .join(as_path(dir))
            .join(as_path(file))
            .exists()
    };
    Ok(dirs.and_then(|dirs| dirs.split_str(":").find(has_file).map(<[u8]>::to_vec)))
}

/// An item of a record's `env` list.
fn item(key: &[u8], value: Option<&[u8]>) -> (String, Signature) {
    (
        key.to_str_lossy().into_owned(),
        value.map_or(Signature::ABSENT, Signature::of_bytes),
    )
}

/// The variables of a record's `env` list.
pub(crate) fn watched(
    session: &mut Session,
    step: StepId,
    by_parser: &[Vec<u8>],
) -> Result<Vec<(String, Signature)>> {
    let variables = variables(session, step, by_parser)?.into_iter();
    Ok(variables
        .map(|variable| item(&variable.key, variable.value.as_deref()))
        .collect())
}

/// The Perl class that signs a step's inputs.
pub(crate) fn perl_method(graph: &Graph, step: StepId) -> Option<&str> {
    graph
        .step(step)
        .rule
        .as_ref()?
        .options
        .perl_signature
        .as_deref()
}

/// The rest of that list: what the step's Perl method makes of its listed and its `scanned` inputs.
pub(crate) fn signed_by_perl(
    session: &mut Session,
    step: StepId,
    scanned: impl Iterator<Item = FileId>,
) -> Result<Vec<(String, Signature)>> {
    let graph = &*session.graph;
    let Some(method) = perl_method(graph, step).map(str::to_owned) else {
        return Ok(Vec::new());
    };
    let listed = graph
        .step(step)
        .real_inputs()
        .map(|edge| graph.actual(edge.file));
    let mut seen = FxHashSet::default();
    let files: Vec<FileId> = listed
        .chain(scanned)
        .filter(|&file| seen.insert(file))
        .collect();
    let span = rule_span(graph, step);
    let values = session.within_step(step, |session| {
        session.perl_signatures(&method, &files, span)
    })?;
    let graph = &*session.graph;
    let signed = files.into_iter().zip(values).map(|(file, value)| {
        let path = graph.files.recorded_name(home(graph, step), file);
        item(&Watched::PerlSigned(&path).key(), Some(&value))
    });
    Ok(signed.collect())
}
