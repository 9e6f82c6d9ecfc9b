//! The versions that a merge reads.

use std::fmt;

/// The three versions of a file, or of a part of one.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Three<T> {
    pub base: T,
    pub ours: T,
    pub theirs: T,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Side {
    Ours,
    Theirs,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Ours, Self::Theirs];

    pub fn other(self) -> Self {
        match self {
            Self::Ours => Self::Theirs,
            Self::Theirs => Self::Ours,
        }
    }
}

impl fmt::Display for Side {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Ours => "you",
            Self::Theirs => "the template",
        })
    }
}

impl<T> Three<T> {
    pub fn map<U>(self, mut f: impl FnMut(T) -> U) -> Three<U> {
        Three {
            base: f(self.base),
            ours: f(self.ours),
            theirs: f(self.theirs),
        }
    }

    pub fn try_map<U>(self, mut f: impl FnMut(T) -> Option<U>) -> Option<Three<U>> {
        Some(Three {
            base: f(self.base)?,
            ours: f(self.ours)?,
            theirs: f(self.theirs)?,
        })
    }

    pub fn zip<U>(self, other: Three<U>) -> Three<(T, U)> {
        Three {
            base: (self.base, other.base),
            ours: (self.ours, other.ours),
            theirs: (self.theirs, other.theirs),
        }
    }

    pub fn as_ref(&self) -> Three<&T> {
        Three {
            base: &self.base,
            ours: &self.ours,
            theirs: &self.theirs,
        }
    }

    pub fn as_mut(&mut self) -> Three<&mut T> {
        Three {
            base: &mut self.base,
            ours: &mut self.ours,
            theirs: &mut self.theirs,
        }
    }

    /// The side to take when at most one changed, or both alike. `None` if they disagree.
    pub fn settled(&self) -> Option<Side>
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

    pub fn take(self, side: Side) -> T {
        match side {
            Side::Ours => self.ours,
            Side::Theirs => self.theirs,
        }
    }

    /// The user's first, then the template's, then the base's.
    pub fn all(self) -> impl Iterator<Item = T> {
        [self.ours, self.theirs, self.base].into_iter()
    }
}
