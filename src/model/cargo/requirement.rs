//! Version requirements. Of each series, such as `1` or `0.8`, a build holds one version.

use semver::{Op, Version, VersionReq};

#[derive(Clone, Debug)]
pub struct Requirement(VersionReq);

impl Requirement {
    pub fn parse(text: &str) -> Option<Self> {
        text.parse().ok().map(Self)
    }

    /// The oldest version that it names.
    pub fn floor(&self) -> Version {
        let lower = self.0.comparators.iter();
        let lower = lower.filter(|it| !matches!(it.op, Op::Less | Op::LessEq));
        let versions = lower.map(|it| Version {
            pre: it.pre.clone(),
            ..Version::new(it.major, it.minor.unwrap_or(0), it.patch.unwrap_or(0))
        });
        versions.max().unwrap_or(Version::new(0, 0, 0))
    }

    /// The series of its floor, as in `0.8`.
    pub fn series(&self) -> String {
        match self.floor() {
            Version {
                major: 0, minor, ..
            } => format!("0.{minor}"),
            Version { major, .. } => major.to_string(),
        }
    }

    /// Whether it allows a version in the series of `other`.
    pub fn reaches_series_of(&self, other: &Self) -> bool {
        self.series() == other.series() || self.0.matches(&other.floor())
    }

    /// Whether one version meets both.
    pub fn overlaps(&self, other: &Self) -> bool {
        let floor = self.floor().max(other.floor());
        let next = Version::new(floor.major, floor.minor, floor.patch.saturating_add(1));
        let meets_both = |version: &Version| self.0.matches(version) && other.0.matches(version);
        [floor, next].iter().any(meets_both)
    }
}
