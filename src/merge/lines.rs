//! Merging by lines, as git does.

use std::ops::Range;

use imara_diff::{Algorithm, Diff, InternedInput};

use super::{Side, Three};

/// A stretch of one text, and what stands in its place in another. Both are ranges of bytes.
pub struct Hunk {
    pub old: Range<usize>,
    pub new: Range<usize>,
}

pub fn diff(old: &str, new: &str) -> Vec<Hunk> {
    let input = InternedInput::new(old, new);
    // What `git merge-file` uses, so that we see a change where it does.
    let mut diff = Diff::compute(Algorithm::Myers, &input);
    diff.postprocess_no_heuristic(&input);
    let (old, new) = (line_starts(old), line_starts(new));
    let bytes = |starts: &[usize], lines: Range<u32>| {
        starts[lines.start as usize]..starts[lines.end as usize]
    };
    let hunks = diff.hunks().map(|hunk| Hunk {
        old: bytes(&old, hunk.before),
        new: bytes(&new, hunk.after),
    });
    hunks.collect()
}

/// The end of the text counts as one.
fn line_starts(text: &str) -> Vec<usize> {
    let ends = text.split_inclusive('\n').scan(0, |end, line| {
        *end += line.len();
        Some(*end)
    });
    [0].into_iter().chain(ends).collect()
}

/// Lines that a side changed, or both, with a line that neither did above and below.
pub struct Change {
    pub bytes: Three<Range<usize>>,
    /// The side whose lines are the merge's. `None` if both changed them, differently.
    pub settled: Option<Side>,
    /// It is a conflict all the same, since a doubt points at it.
    pub is_held: bool,
}

/// What the two sides did to the base's lines.
pub struct Changes<'a> {
    pub texts: Three<&'a str>,
    pub all: Vec<Change>,
}

impl<'a> Changes<'a> {
    pub fn of(texts: Three<&'a str>) -> Self {
        let hunks = Side::BOTH.into_iter().flat_map(|side| {
            let hunks = diff(texts.base, texts.take(side));
            hunks.into_iter().map(move |hunk| (side, hunk))
        });
        let mut hunks: Vec<_> = hunks.collect();
        hunks.sort_by_key(|(_, hunk)| hunk.old.start);
        let mut hunks = hunks.into_iter().peekable();

        let mut all = Vec::new();
        // One place in all three, from which on they agree until the next hunk.
        let mut agreed = Three::<usize>::default();
        while let Some((_, first)) = hunks.peek() {
            let unchanged = first.old.start - agreed.base;
            let start = agreed.map(|offset| offset + unchanged);
            agreed = start;
            while let Some((side, hunk)) = hunks.next_if(|(_, it)| it.old.start <= agreed.base) {
                let further = hunk.old.end.saturating_sub(agreed.base);
                agreed = agreed.map(|offset| offset + further);
                *agreed.as_mut().take(side) = hunk.new.end + (agreed.base - hunk.old.end);
            }
            let bytes = start.zip(agreed).map(|(start, end)| start..end);
            let lines = texts.zip(bytes.clone()).map(|(text, bytes)| &text[bytes]);
            all.push(Change {
                bytes,
                settled: lines.settled(),
                is_held: false,
            });
        }
        Self { texts, all }
    }

    /// Whether both sides changed some lines differently, apart from those that are held back.
    pub fn have_conflicts(&self) -> bool {
        self.all
            .iter()
            .any(|it| it.settled.is_none() && !it.is_held)
    }

    /// The three versions with every change made in each, apart from conflicts. Those that are
    /// held back go to `winner`.
    pub fn made(&self, winner: Side) -> Three<String> {
        let mut made = Three::<String>::default();
        let mut done = 0;
        for change in &self.all {
            let unchanged = &self.texts.base[done..change.bytes.base.start];
            let own = self.texts.zip(change.bytes.clone());
            let own = own.map(|(text, bytes)| &text[bytes]);
            let side = change.is_held.then_some(winner).or(change.settled);
            let taken = side.map(|side| own.take(side));
            for (text, own) in made.as_mut().zip(own).all() {
                text.extend([unchanged, taken.unwrap_or(own)]);
            }
            done = change.bytes.base.end;
        }
        made.map(|text| text + &self.texts.base[done..])
    }
}

/// The merge, if no lines conflict.
pub fn merge(texts: Three<&str>) -> Option<String> {
    let changes = Changes::of(texts);
    (!changes.have_conflicts()).then(|| changes.made(Side::Ours).ours)
}
