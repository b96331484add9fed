//! Finds the step that makes a file, and works out its values and inputs.

use crate::dialect::{DialectHost, makepp};
use crate::files::FileId;
use crate::model::{Edge, Flags, Needs, Resolved, StepId};
use mkpp_parser::Result;

use smallvec::SmallVec;
use std::num::NonZeroU8;

/// The step that makes `file`, or `None` if it has no rule. `parent` is the step that needs it.
#[inline]
pub(crate) fn step_for(
    cx: &mut impl DialectHost,
    file: FileId,
    parent: Option<StepId>,
) -> Result<Option<StepId>> {
    match cx.model().nodes.resolved(file) {
        Resolved::By(step) => Ok(Some(step)),
        Resolved::Source => Ok(None),
        Resolved::Unknown => resolve(cx, file, parent),
    }
}

fn resolve(
    cx: &mut impl DialectHost,
    file: FileId,
    parent: Option<StepId>,
) -> Result<Option<StepId>> {
    let step = cx.dialect().find_step(cx, file, parent)?;
    cx.files_mut().check_listings()?;
    cx.model_mut()
        .nodes
        .resolve(file, step.map_or(Resolved::Source, Resolved::By));
    Ok(step)
}

/// Works out a step's values and inputs, once.
pub(crate) fn prepare(cx: &mut impl DialectHost, id: StepId, parent: Option<StepId>) -> Result<()> {
    let Some(stated) = cx.model_mut().steps[id].needs.take() else {
        return Ok(());
    };
    let parent = if cx.policy().inherits_target_values {
        parent
    } else {
        None
    };
    let target = cx.model().steps[id].target;
    cx.model_mut().steps[id].values = cx.values_for(target, parent)?;
    let mut inputs = Inputs { cx, id };
    stated
        .iter()
        .try_for_each(|needs| inputs.add(needs, Line::ByName))?;
    inputs.add_other_lines()?;
    if inputs.cx.model().nodes.has(target, Flags::SERIAL) {
        inputs.list().iter_mut().for_each(|edge| edge.waits = true);
    }
    cx.files_mut().check_listings()
}

/// Runs `body` with a step prepared, and then leaves it as it was, since its wildcards may match more
/// by the time that it is needed.
pub(crate) fn rehearse<H: DialectHost, T>(
    cx: &mut H,
    id: StepId,
    body: impl FnOnce(&mut H) -> Result<T>,
) -> Result<T> {
    let step = &cx.model().steps[id];
    let Some(needs) = step.needs.clone() else {
        return body(cx);
    };
    let inputs = step.inputs.clone();
    let outcome = prepare(cx, id, None).and_then(|()| body(cx));
    let step = &mut cx.model_mut().steps[id];
    (step.needs, step.inputs) = (Some(needs), inputs);
    outcome
}

/// How a line of dependencies names its target.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Line {
    ByName,
    /// With a `%` among its dependencies, it counts only if the first of them is to be had.
    ByWildcard,
}

/// The inputs of one step, while they are gathered.
struct Inputs<'a, H> {
    cx: &'a mut H,
    id: StepId,
}

impl<H: DialectHost> Inputs<'_, H> {
    fn list(&mut self) -> &mut Vec<Edge> {
        &mut self.cx.model_mut().steps[self.id].inputs
    }

    /// The lines without actions for any of the outputs.
    fn add_other_lines(&mut self) -> Result<()> {
        let outputs = SmallVec::<[FileId; 2]>::from_slice(&self.cx.model().steps[self.id].outputs);
        for (number, &output) in (1usize..).zip(&outputs) {
            let before = self.list().len();
            // Expanding one line may add or drop others.
            for index in 0..self.cx.model().nodes.extra_needs(output).len() {
                if let Some(needs) = self
                    .cx
                    .model()
                    .nodes
                    .extra_needs(output)
                    .get(index)
                    .cloned()
                {
                    self.add(&needs, Line::ByName)?;
                }
            }
            for needs in self.cx.model().target_values.needs_for(
                &self.cx.model().nodes,
                self.cx.files(),
                output,
            ) {
                self.add(&needs, Line::ByWildcard)?;
            }
            if outputs.len() > 1 && !self.cx.policy().first_output_is_target {
                let only_for = u8::try_from(number).ok().and_then(NonZeroU8::new);
                self.list()[before..]
                    .iter_mut()
                    .for_each(|edge| edge.only_for = only_for);
            }
        }
        Ok(())
    }

    fn add(&mut self, needs: &Needs, line: Line) -> Result<()> {
        let (text, makefile, stem) = match needs {
            Needs::Files(edges) => {
                let inputs = self.list();
                if inputs.is_empty() {
                    *inputs = edges.to_vec()
                } else {
                    inputs.extend_from_slice(edges)
                }
                return Ok(());
            }
            Needs::Later {
                text,
                makefile,
                stem,
            } => (text, *makefile, stem),
        };
        let cx = &mut *self.cx;
        let mut activation = cx.model().activation(self.id);
        activation.scope = cx.model().makefiles[makefile].scope;
        activation.frame = None;
        let (edges, _) = cx.activated(makefile, activation, |cx| {
            let expanded = cx.expand(text)?;
            cx.dialect().edges(cx, &expanded, stem.as_deref())
        });
        let mut edges = edges.map_err(|error| error.or_at(text.span()))?;
        if line == Line::ByWildcard
            && stem.is_some()
            && text.raw().contains(&b'%')
            && let Some(first) = edges.first()
            && !makepp::has_rule(cx, first.file)?
            && !cx.tree().is_present(first.file)
        {
            return Ok(());
        }
        let step = &mut cx.model_mut().steps[self.id];
        if line == Line::ByWildcard || text.raw().contains(&b'*') {
            edges.retain(|edge| !step.outputs.contains(&edge.file));
        }
        if step.inputs.is_empty() {
            step.inputs = edges
        } else {
            step.inputs.extend(edges)
        }
        Ok(())
    }
}
