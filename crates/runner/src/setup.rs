//! The settings and environment variables that a step's record depends on.

use crate::Scheduler;
use crate::check::record_at;
use bstr::ByteSlice;
use mkpp_graph::{Graph, MakefileId, Session, StepId, as_path};
use mkpp_parser::Result;
use mkpp_signatures::Signature;
use mkpp_vars::Known;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::hash::BuildHasher;
use std::rc::Rc;

/// Raised when a scanner changes, so that older scans are not replayed.
const SCANNER_EDITION: u32 = 1;

/// Follows, in a record, the name of a variable that no `:env` lists.
const BY_PARSER: &str = " (parser)";

/// Follows, in a record, the name of a file that a Perl method has signed.
pub(crate) const BY_PERL: &str = " (signature)";

/// A name that `:env` lists, and its value if it has one.
type EnvSetting = (Vec<u8>, Option<Vec<u8>>);

/// What scanning and signing depend on, apart from the command.
pub(crate) struct Setup {
    pub(crate) path: Rc<[u8]>,
    pub(crate) environment: Vec<(Vec<u8>, Vec<u8>)>,
    pub(crate) flat: bool,
    pub(crate) context: u32,
}

/// By makefile and rule, with the revision of the variables.
#[derive(Default)]
pub(crate) struct Setups(FxHashMap<(MakefileId, usize), (u64, Rc<Setup>)>);

/// The environment variables that a parser added to the record.
pub(crate) fn parser_variables<'g>(
    graph: &'g Graph,
    place: &crate::task::Place,
) -> impl Iterator<Item = &'g str> + use<'g> {
    record_at(graph, place)
        .into_iter()
        .flat_map(|record| &record.env)
        .filter_map(|(name, _)| name.strip_suffix(BY_PARSER))
}

fn new_setup(session: &mut Session, step: StepId, no_path_programs: bool) -> Result<Setup> {
    let path: Rc<[u8]> = session.exported(b"PATH")?.unwrap_or_default().into();
    let mut environment = Vec::new();
    for name in mkpp_scan::ENVIRONMENT {
        environment.extend(
            session
                .exported(name.as_bytes())?
                .map(|value| (name.as_bytes().to_vec(), value)),
        );
    }
    let flat = session.is_on(Known::FLAT_C)?;
    let graph = &*session.graph;
    let makefile = graph.makefile(graph.step(step).makefile);
    let options = graph
        .step(step)
        .rule
        .as_ref()
        .map(|rule| &rule.options)
        .map(|own| {
            (
                &own.signature,
                own.signature_overrides,
                &own.parser,
                own.smart_scan,
                own.include.is_some(),
            )
        });
    let place = (
        graph.files.absolute_dir(makefile.dir),
        graph.runtime_digest(),
        graph.dialect().is_gnu(),
        SCANNER_EDITION,
    );
    let hash = FxBuildHasher.hash_one((
        &path,
        &environment,
        flat,
        no_path_programs,
        &makefile.parsers,
        options,
        place,
    ));
    // Zero is kept for records whose scan is not to be replayed.
    Ok(Setup {
        path,
        environment,
        flat,
        context: ((hash >> 32) as u32 ^ hash as u32).max(1),
    })
}

impl Scheduler<'_> {
    pub(crate) fn setup(&mut self, graph: &mut Graph, step: StepId) -> Result<Rc<Setup>> {
        if let Some(setup) = &self.work(step).setup {
            return Ok(setup.clone());
        }
        let own = graph.step(step);
        let (key, shared) = (
            (
                own.makefile,
                own.rule.as_ref().map_or(0, |rule| Rc::as_ptr(rule).addr()),
            ),
            !own.has_values(),
        );
        let setup = match self
            .setups
            .0
            .get(&key)
            .filter(|(revision, _)| shared && *revision == graph.vars.revision())
        {
            Some((_, known)) => known.clone(),
            None => {
                let no_path_programs = self.options.no_path_programs;
                let setup = Rc::new(
                    self.session(graph)
                        .within_step(step, |session| new_setup(session, step, no_path_programs))?,
                );
                self.setups
                    .0
                    .extend(shared.then(|| (key, (graph.vars.revision(), setup.clone()))));
                setup
            }
        };
        Ok(self.work(step).setup.insert(setup).clone())
    }

    /// The values that `:env` names. `"file in PATHVAR"` stands for the first directory that has the file.
    pub(crate) fn env_settings(
        &mut self,
        graph: &mut Graph,
        step: StepId,
    ) -> Result<Vec<EnvSetting>> {
        let mut names = graph
            .step(step)
            .rule
            .as_ref()
            .map(|rule| rule.options.env.clone())
            .unwrap_or_default();
        let work = self.work(step);
        match (&work.findings, &work.place) {
            (Some(findings), _) => names.extend(
                findings
                    .variables
                    .iter()
                    .map(|name| [name, BY_PARSER.as_bytes()].concat()),
            ),
            (None, Some(place)) => names.extend(
                parser_variables(graph, place).map(|name| [name, BY_PARSER].concat().into_bytes()),
            ),
            (None, None) => {}
        }
        if names.is_empty() {
            return Ok(Vec::new());
        }
        let home = graph
            .files
            .absolute_dir(graph.makefile(graph.step(step).makefile).dir);
        let value = |name: Vec<u8>| {
            let (file, variable) = name
                .split_once_str(" in ")
                .map_or((None, &name[..]), |(file, variable)| (Some(file), variable));
            let variable = variable
                .strip_suffix(BY_PARSER.as_bytes())
                .unwrap_or(variable);
            let value = self
                .session(graph)
                .within_step(step, |session| session.exported(variable))?;
            let has_file = |dir: &&[u8]| {
                as_path(&home)
                    .join(as_path(dir))
                    .join(as_path(file.unwrap_or_default()))
                    .exists()
            };
            let value = if file.is_some() {
                value.and_then(|dirs| dirs.split_str(":").find(has_file).map(<[u8]>::to_vec))
            } else {
                value
            };
            Ok((name, value))
        };
        names.into_iter().map(value).collect()
    }

    pub(crate) fn env_values(
        &mut self,
        graph: &mut Graph,
        step: StepId,
    ) -> Result<Vec<(String, Signature)>> {
        let signed = |(name, value): (Vec<u8>, Option<Vec<u8>>)| {
            (
                name.to_str_lossy().into_owned(),
                value.map_or(Signature::ABSENT, |value| Signature::of_bytes(&value)),
            )
        };
        let mut values: Vec<(String, Signature)> = self
            .env_settings(graph, step)?
            .into_iter()
            .map(signed)
            .collect();
        let Some((method, span)) = graph
            .step(step)
            .rule
            .as_ref()
            .and_then(|rule| Some((rule.options.perl_signature.clone()?, rule.span)))
        else {
            return Ok(values);
        };
        // Only Perl can tell these signatures, so they are kept and compared as the variables are.
        let home = graph.makefile(graph.step(step).makefile).dir;
        for file in graph
            .step(step)
            .real_inputs()
            .map(|edge| edge.file)
            .collect::<Vec<_>>()
        {
            let value = self
                .session(graph)
                .within_step(step, |session| session.perl_signature(&method, file, span))?;
            values.push((
                format!(
                    "{}{BY_PERL}",
                    graph.files.recorded_name(home, file).as_bstr()
                ),
                Signature::of_bytes(&value),
            ));
        }
        Ok(values)
    }
}
