//! Three-way merges of one text file. All text here has LF line ends and a final newline.
//!
//! "Ours" is the user's file and "theirs" the new template, as in git.

mod gitignore;
pub mod lines;
pub mod rust;
pub mod toml;

use crate::model::path::RelPath;

/// The three versions of a file, or of a part of one.
#[derive(Clone, Copy, Debug)]
pub struct Three<T> {
    pub base: T,
    pub ours: T,
    pub theirs: T,
}

impl<T> Three<T> {
    fn map<U>(self, mut f: impl FnMut(T) -> U) -> Three<U> {
        Three {
            base: f(self.base),
            ours: f(self.ours),
            theirs: f(self.theirs),
        }
    }

    fn try_map<U>(self, mut f: impl FnMut(T) -> Option<U>) -> Option<Three<U>> {
        Some(Three {
            base: f(self.base)?,
            ours: f(self.ours)?,
            theirs: f(self.theirs)?,
        })
    }

    fn as_ref(&self) -> Three<&T> {
        Three {
            base: &self.base,
            ours: &self.ours,
            theirs: &self.theirs,
        }
    }

    /// The side to take when at most one changed, or both alike. `None` if they disagree.
    fn settled(&self) -> Option<Side>
    where
        T: PartialEq,
    {
        if self.theirs == self.base || self.theirs == self.ours {
            Some(Side::Ours)
        } else if self.ours == self.base {
            Some(Side::Theirs)
        } else {
            None
        }
    }

    fn take(self, side: Side) -> T {
        match side {
            Side::Ours => self.ours,
            Side::Theirs => self.theirs,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Side {
    Ours,
    Theirs,
}

#[derive(Debug, PartialEq)]
pub enum Merged {
    Clean(String),
    Conflict {
        /// With markers.
        text: String,
        reason: String,
    },
}

const BOTH_CHANGED: &str = "you and the template changed the same thing";

pub fn merge(path: &RelPath, texts: Three<&str>) -> Merged {
    if path.is_rust() {
        return rust::merge(texts);
    }
    match texts.settled() {
        Some(side) => Merged::Clean(texts.take(side).to_owned()),
        None if matches!(path.file_name(), ".gitignore" | ".gitattributes") => {
            Merged::Clean(gitignore::merge(texts))
        }
        // By key even where lines would merge: a line that is added under a table's header means
        // something else once the user has put another header in between.
        None if path.is_toml() => toml::merge(texts).unwrap_or_else(|| lines::merge(texts)),
        None => lines::merge(texts),
    }
}

/// Runs a structural merge once for each side as the winner of conflicts. Where the two results
/// differ is where the markers go, so that either side of them is valid code.
fn by_structure(merge_for: impl Fn(Side) -> Option<(String, bool)>) -> Option<Merged> {
    let (ours_win, has_conflict) = merge_for(Side::Ours)?;
    if !has_conflict {
        return Some(Merged::Clean(ours_win));
    }
    let (theirs_win, _) = merge_for(Side::Theirs)?;
    Some(match lines::mark(&ours_win, &theirs_win, |_| true) {
        Some(text) => Merged::Conflict {
            text,
            reason: BOTH_CHANGED.to_owned(),
        },
        None => Merged::Clean(ours_win),
    })
}
