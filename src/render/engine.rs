//! Tera, set up for code: strict about names, and with errors that point into the pack.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};

use tera::{ErrorKind, Kwargs, State, Tera, Value};

use super::escape;
use crate::model::layer::{Layer, is_template, made_by};
use crate::model::output::File;
use crate::model::pack::{PACK_MANIFEST, Pack};
use crate::model::problem::{Position, Problem, nearest};
use crate::model::text::Text;

pub struct Engine {
    tera: Tera,
    context: tera::Context,
    /// Each template's file and text, by the name that tera knows it by.
    sources: BTreeMap<String, (PathBuf, String)>,
    pack_dir: PathBuf,
    slots: Arc<Slots>,
}

#[derive(Default)]
struct Slots {
    entries: OnceLock<BTreeMap<String, Vec<String>>>,
    used: Mutex<BTreeSet<String>>,
}

impl Slots {
    /// Entries are finished code, so they are not escaped again.
    fn take(&self, name: &str) -> Value {
        self.used
            .lock()
            .expect("no panic holds it")
            .insert(name.to_owned());
        let entries = self
            .entries
            .get()
            .and_then(|all| all.get(name))
            .into_iter()
            .flatten();
        entries
            .map(|entry| Value::safe_string(entry))
            .collect::<Vec<_>>()
            .into()
    }
}

impl Engine {
    pub fn new(
        layers: &[&Layer],
        pack: Option<&Pack>,
        context: tera::Context,
    ) -> Result<Self, Problem> {
        let mut engine = Self {
            tera: Tera::new(),
            context,
            sources: BTreeMap::new(),
            pack_dir: pack.map(|pack| pack.dir.clone()).unwrap_or_default(),
            slots: Arc::default(),
        };
        let slots = Arc::clone(&engine.slots);
        engine
            .tera
            .register_function("slot", move |arguments: Kwargs, _: &State| {
                Ok::<_, tera::Error>(slots.take(arguments.must_get("name")?))
            });
        engine.tera.autoescape_on([".rs.tera", ".toml.tera"]);
        engine
            .tera
            .set_fallback_prefixes(["files/", "partials/"])
            .expect("no template is added yet");

        for layer in layers {
            for (path, file) in layer.files.iter().filter(|(path, _)| is_template(path)) {
                engine.add(file_of(layer, path), file)?;
            }
        }
        for (path, file) in pack.iter().flat_map(|pack| &pack.partials) {
            engine.add(engine.pack_dir.join("partials").join(path), file)?;
        }
        let templates = engine.sources.iter().map(|(name, (_, text))| (name, text));
        match engine.tera.add_raw_templates(templates) {
            Ok(()) => Ok(engine),
            Err(error) => Err(engine.explain(&error, &engine.pack_dir)),
        }
    }

    fn add(&mut self, file: PathBuf, content: &File) -> Result<(), Problem> {
        let text = Text::decode(&file, &content.bytes)?.body.into_owned();
        self.sources.insert(self.name_of(&file), (file, text));
        Ok(())
    }

    /// A pack's template goes by its path in the pack, and a built-in one by `builtin/PATH`.
    fn name_of(&self, file: &Path) -> String {
        file.strip_prefix(&self.pack_dir)
            .unwrap_or(file)
            .to_string_lossy()
            .replace('\\', "/")
    }

    pub fn fill_slots(&mut self, entries: BTreeMap<String, Vec<String>>) {
        self.slots.entries.get_or_init(|| entries);
    }

    /// The slots that the templates rendered so far have asked for.
    pub fn used_slots(&self) -> BTreeSet<String> {
        self.slots.used.lock().expect("no panic holds it").clone()
    }

    /// A manifest's entry for a slot. Values in it are escaped as for Rust.
    pub fn render_entry(&mut self, layer: &Layer, entry: &str) -> Result<String, Problem> {
        self.tera.set_escape_fn(escape::rust);
        self.tera
            .render_str(entry, &self.context, true)
            .map_err(|error| {
                let mut problem = self.explain(&error, &self.pack_dir.join(PACK_MANIFEST));
                problem.message = format!(
                    "in the slot entry {entry:?} of {}: {}",
                    layer.origin, problem.message
                );
                problem
            })
    }

    /// The path that a template makes.
    pub fn render_path(&self, layer: &Layer, template: &str) -> Result<String, Problem> {
        let path = made_by(template);
        if !path.contains("{{") && !path.contains("{%") {
            return Ok(path.to_owned());
        }
        self.tera
            .render_str(path, &self.context, false)
            .map_err(|error| {
                let mut problem = self.explain(&error, &file_of(layer, template));
                problem.message = format!("in the file's name: {}", problem.message);
                problem
            })
    }

    /// `None` for a template that renders to nothing, which is how a file is left out.
    pub fn render_file(&mut self, layer: &Layer, template: &str) -> Result<Option<File>, Problem> {
        let source = &layer.files[template];
        if !is_template(template) {
            return Ok(Some(source.clone()));
        }
        let file = file_of(layer, template);
        let name = self.name_of(&file);
        if layer.dir.is_some() {
            self.check_variables(&name)?;
        }
        self.tera
            .set_escape_fn(escape::for_template(&name, &self.sources[&name].1));
        let text = self
            .tera
            .render(&name, &self.context)
            .map_err(|error| self.explain(&error, &file))?;
        Ok((!text.trim().is_empty()).then(|| File {
            executable: source.executable,
            ..File::new(text)
        }))
    }

    /// Tera takes a misspelled name in `{% if %}` for false, and never sees one in a branch that
    /// today's answers skip.
    fn check_variables(&self, name: &str) -> Result<(), Problem> {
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
    fn explain(&self, error: &tera::Error, file: &Path) -> Problem {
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
                problem.in_file(file).at(Position::of(text, offset))
            }
            (Some((file, _)), None) => problem.in_file(file),
            (None, _) => problem.in_file(file),
        }
    }
}

const DECLARE_HELP: &str = "declare it under `[variables]` in `pack.toml`, or keep text such as \
    `${{ secrets.X }}` between `{% raw %}` and `{% endraw %}`";

/// The file that holds one of a layer's templates.
pub fn file_of(layer: &Layer, template: &str) -> PathBuf {
    layer
        .dir
        .as_deref()
        .unwrap_or(Path::new("builtin"))
        .join(template)
}
