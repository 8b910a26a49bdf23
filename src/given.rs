//! The inputs whose values the caller gives in advance.

use exprism_frontends::did_you_mean;
use exprism_ir::Ir;
use exprism_ir::analysis::Reading;
use exprism_ir::passes::Given;
use exprism_runtime::{Context, Diagnostic, ErrorKind, Fault, Limit, Limits, ShapeRef};

use crate::{Error, Input, inputs, source};

/// Each path with its value. A later one takes the place of an earlier one.
#[derive(Clone, Debug, Default)]
pub(crate) struct GivenInputs(pub Vec<(String, serde_json::Value)>);

impl GivenInputs {
    /// All of them as one tree; none if there are none.
    pub fn tree(&self, limits: &Limits) -> Result<Option<Given>, Error> {
        let (mut tree, cx) = (Given::default(), Context::new(*limits));
        for (path, value) in &self.0 {
            Diagnostic::check_limit(limits, Limit::Depth, path.split('.').count())
                .map_err(Error::unplaced)?;
            if path.is_empty() || path.contains("[]") || path.contains("[*]") {
                let problem = format!(
                    "a value can be given for a field, such as `user.role`, but not for `{path}`"
                );
                return Err(Error::new(ErrorKind::InvalidValue, problem));
            }
            cx.begin_record();
            tree.set(path, source::read(&cx, value, ShapeRef::WHOLE)?);
        }
        Ok((!self.0.is_empty()).then_some(tree))
    }

    /// A warning for each that `ir` does not read.
    pub fn unused(&self, ir: &Ir) -> Vec<Fault> {
        let inputs =
            if self.0.is_empty() { Vec::new() } else { inputs::list(ir, &Reading::of(ir)) };
        let is_read = |path: &str| {
            inputs.iter().any(|input| {
                let keys = input.fields().flat_map(|name| name.split('.'));
                keys.zip(path.split('.')).all(|(read, given)| read == given)
            })
        };
        let warning = |(path, _): &(String, _)| {
            let message = format!("a value is given for `{path}`, which the program does not read");
            let help = did_you_mean(path, inputs.iter().map(Input::path));
            Diagnostic::new(ErrorKind::UndefinedVariable, message).with_help(help)
        };
        self.0.iter().filter(|(path, _)| !is_read(path)).map(warning).collect()
    }
}
