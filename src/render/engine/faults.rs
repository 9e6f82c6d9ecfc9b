//! What is wrong with a template, said with its place in the pack.

use std::collections::BTreeSet;
use std::path::Path;

use tera::ErrorKind;

use super::Engine;
use crate::model::invisible;
use crate::model::problem::{Position, Problem, nearest};

const DECLARE_HELP: &str = "declare it under `[variables]` in `pack.toml`, or keep text such as \
    `${{ secrets.X }}` between `{% raw %}` and `{% endraw %}`";

impl Engine {
    /// Tera takes a misspelled name in `{% if %}` for false, and never sees one in a branch that
    /// today's answers skip.
    pub(super) fn check_variables(&self, name: &str) -> Result<(), Problem> {
        let used = self.tera.get_template_variables(name).unwrap_or_default();
        let unknown: BTreeSet<_> = used
            .into_iter()
            .filter(|v| !self.context.contains_key(v))
            .collect();
        let (file, text) = &self.sources[name];
        for variable in unknown {
            let pattern = |after: &str| {
                let pattern = format!(
                    r"\{{[{{%](?:[^}}]*[^\w.}}])?({})\b{after}",
                    regex_lite::escape(variable)
                );
                regex_lite::Regex::new(&pattern).expect("the name is escaped")
            };
            let is_guarded = pattern(r"\s*(is (not )?(un)?defined|\|\s*default)").is_match(text);
            if let Some(found) = pattern("").captures(text).and_then(|groups| groups.get(1))
                && !is_guarded
            {
                let help = match nearest(variable, crate::model::pack::RESERVED) {
                    Some(meant) => format!("did you mean `{meant}`? {DECLARE_HELP}"),
                    None => DECLARE_HELP.to_owned(),
                };
                let problem =
                    Problem::new(format!("the variable `{variable}` is not defined"), help);
                return Err(problem.in_file(file).at(Position::of(text, found.start())));
            }
        }
        Ok(())
    }

    /// `file` is blamed when the error names no template of ours.
    pub(super) fn explain(&self, error: &tera::Error, file: &Path) -> Problem {
        let (message, template, offset) = match error.kind() {
            ErrorKind::SyntaxError(report) | ErrorKind::RenderingError(report) => (
                report.message().to_owned(),
                report.filename(),
                Some(report.span().range.start),
            ),
            ErrorKind::CircularInclude { tpl, .. } | ErrorKind::CircularExtend { tpl, .. } => {
                let message = format!("the template includes or extends itself. {error}");
                (message, tpl.as_str(), None)
            }
            ErrorKind::MissingParent { current, .. } => (error.to_string(), current.as_str(), None),
            _ => (
                error.to_string().trim_start_matches("error: ").to_owned(),
                "",
                None,
            ),
        };
        let help = match offset {
            Some(_) => {
                "correct the template; text between `{% raw %}` and `{% endraw %}` stays as it is"
            }
            None => "correct the template; a built-in one is called `builtin/PATH.tera`",
        };
        let problem = Problem::new(message, help);
        match (self.sources.get(template), offset) {
            (Some((file, text)), Some(offset)) => {
                let problem = problem.in_file(file).at(Position::of(text, offset));
                match error.kind() {
                    ErrorKind::SyntaxError(_) => invisible::blame(problem, text),
                    _ => problem,
                }
            }
            (Some((file, _)), None) => problem.in_file(file),
            (None, _) => problem.in_file(file),
        }
    }
}
