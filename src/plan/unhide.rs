//! What is committed must build, so git has to see the files that we write, whatever the user's
//! patterns say. Nothing else that those hide comes to light.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::draft::Draft;
use super::{Inputs, Role};
use crate::model::ignore::{GITIGNORE, Hidden, Matcher, Settings, pattern_for};
use crate::model::journal::Intent;
use crate::model::path::{ANSWERS, RelPath, STATE, TWINS, relative};
use crate::model::text::Text;

pub fn settle(draft: &mut Draft) {
    let Inputs { project, git, .. } = draft.inputs;
    if let Some(Hidden { path, rule }) = hidden_project(draft) {
        let notice = format!(
            "git ignores this whole project, for {}; to commit it, add `!{}/` to the \
             `.gitignore` beside that folder",
            rule.seen_from(&project.root),
            pattern_for(path.parent().unwrap_or(&path), &path)
        );
        let is_news = draft.inputs.intent == Intent::Scaffold;
        return draft.notices.extend(is_news.then_some(notice));
    }

    let wanted = draft.created().chain(&git.left_out.ours).cloned();
    let (private, wanted): (Vec<_>, _) = wanted.partition(is_private(draft.inputs));
    for (file, Hidden { rule, .. }) in hidden(draft, private) {
        let (file, cause) = (draft.show(&file), rule.seen_from(&project.root));
        draft
            .notices
            .push(format!("{cause} keeps the new {file} out of git"));
    }
    let mut causes = BTreeSet::new();
    for (file, first) in hidden(draft, wanted) {
        causes.insert(first.rule.seen_from(&project.root));
        bring_to_light(draft, file);
    }
    draft.notices.extend(causes.iter().map(|cause| {
        format!("{cause} would keep files of the service out of git, so they got `!` lines")
    }));

    // By now such a file may hold a secret, so the choice is the user's.
    let (_, users): (Vec<_>, _) =
        (git.left_out.users.iter().cloned()).partition(is_private(draft.inputs));
    for (file, Hidden { rule, .. }) in hidden(draft, users) {
        let (file, cause) = (draft.show(&file), rule.seen_from(&project.root));
        draft.notices.push(format!(
            "{cause} keeps {file} out of git; add it with `git add --force`, or name it in \
             `.gitignore` if that is meant"
        ));
    }
}

/// No line inside an ignored folder has any effect.
fn hidden_project(draft: &Draft) -> Option<Hidden> {
    let Inputs { project, git, .. } = draft.inputs;
    let mut matcher = Matcher::new(&git.settings, |path| draft.file(path));
    let top = git.settings.repository.as_ref()?;
    let hidden = matcher.hidden_below(top, &project.root.join(ANSWERS))?;
    project.root.starts_with(&hidden.path).then_some(hidden)
}

/// Whether the templates themselves ignore a file, such as a pack's `.env`.
fn is_private(inputs: Inputs) -> impl FnMut(&PathBuf) -> bool {
    static NONE: Settings = Settings {
        repository: None,
        excludes: Vec::new(),
        ignores_case: false,
    };
    let root = &inputs.project.root;
    let template = move |path: &Path| {
        let key = RelPath::new(relative(root, path)).ok()?;
        inputs.templates?.get(&key)
    };
    let mut matcher = Matcher::new(&NONE, template);
    move |file| matcher.hidden_below(root, file).is_some()
}

fn hidden(draft: &Draft, files: Vec<PathBuf>) -> Vec<(PathBuf, Hidden)> {
    let mut matcher = Matcher::new(&draft.inputs.git.settings, |path| draft.file(path));
    let judge = |file: PathBuf| {
        let hidden = matcher.hidden_below(home(draft.inputs, &file), &file)?;
        Some((file, hidden))
    };
    files.into_iter().filter_map(judge).collect()
}

/// The project's folder or, for a shared copy, the workspace's.
fn home<'a>(inputs: Inputs<'a>, file: &Path) -> &'a Path {
    match file.starts_with(&inputs.project.root) {
        true => &inputs.project.root,
        false => inputs.project.boundary(),
    }
}

/// Makes an exception for each ignored folder on the way to `file`, and for the file itself.
fn bring_to_light(draft: &mut Draft, file: PathBuf) {
    let home = home(draft.inputs, &file);
    for _ in &file {
        let Some((_, Hidden { path, rule })) = hidden(draft, vec![file.clone()]).pop() else {
            return;
        };
        // A line overrules only those above it, and those of files further up.
        let is_nearer = rule.file.starts_with(home) && rule.file.ends_with(GITIGNORE);
        let folder = rule.file.parent().filter(|_| is_nearer).unwrap_or(home);
        let pattern = pattern_for(folder, &path);
        let lines = match path == file {
            true => format!("!{pattern}\n"),
            false if path.ends_with(STATE) || path.ends_with(TWINS) => format!("!{pattern}/\n"),
            false => format!("!{pattern}/\n{pattern}/*\n"),
        };

        let gitignore = folder.join(GITIGNORE);
        let old = draft.file(&gitignore).map(|file| &*file.bytes);
        let is_new = old.is_none();
        let Some(text) = Text::from_bytes(old.unwrap_or_default()) else {
            let (shown, file) = (draft.show(&gitignore), draft.show(&file));
            let notice = format!("{shown} is not UTF-8, so {file} needs `git add --force`");
            return draft.notices.push(notice);
        };
        let text = format!("{}{lines}", text.body);
        draft.write_text(gitignore.clone(), Role::Source, &text);
        if is_new {
            bring_to_light(draft, gitignore);
        }
    }
}
