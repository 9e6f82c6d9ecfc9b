//! `genproject-source`: where CI installs genproject from.

use std::fmt;
use std::str::FromStr;

use semver::Version;
use serde::{Deserialize, Serialize};

use super::git_source::GitSource;
use super::url::{GitUrl, without_credentials};

/// The key, in `genproject.toml` and in `pack.toml`.
pub const KEY: &str = "genproject-source";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub enum Installation {
    Git(GitSource),
    /// A registry's name, or the URL of its index.
    Registry(String),
}

impl Installation {
    /// For `cargo install`, with a space between them. None needs quoting, in a shell or in YAML.
    pub fn arguments(&self, release: &Version) -> String {
        let release = Version {
            build: semver::BuildMetadata::EMPTY,
            ..release.clone()
        };
        match self {
            Self::Git(GitSource { url, reference }) => {
                let tag = ("tag", format!("v{release}"));
                let (flag, value) = reference.as_ref().unwrap_or(&tag);
                format!("--git {} --{flag} {value}", url.for_cargo())
            }
            Self::Registry(url) if url.contains("://") => {
                format!("--index {url} --version {release}")
            }
            Self::Registry(name) => format!("--registry {name} --version {release}"),
        }
    }

    /// The repository, if this names one commit of it, and so one genproject for good.
    pub fn pinned_in(&self) -> Option<&GitUrl> {
        match self {
            Self::Git(GitSource {
                url,
                reference: Some(("rev" | "tag", _)),
            }) => Some(url),
            _ => None,
        }
    }
}

impl FromStr for Installation {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let refuse = |fault| format!("{:?} {fault}", without_credentials(text));
        let source = match text.split_once('=') {
            Some(("registry", name)) => Self::Registry(without_credentials(name)),
            Some(("git", rest)) => Self::Git(GitSource::parse(rest)?),
            _ => {
                return Err(refuse(
                    "is not `git=URL[,branch|tag|rev=NAME]` or `registry=NAME`",
                ));
            }
        };
        let values = match &source {
            Self::Registry(name) => vec![name.clone()],
            Self::Git(GitSource { url, reference }) => {
                let name = reference.iter().map(|(_, name)| name.clone());
                name.chain([url.for_cargo()]).collect()
            }
        };
        let is_plain = |value: &String| {
            value.starts_with(char::is_alphanumeric)
                && (value.chars()).all(|c| c.is_alphanumeric() || "-_./:@+~%".contains(c))
        };
        match values.iter().all(is_plain) {
            true => Ok(source),
            false => Err(refuse(
                "has a URL or name with more than letters, digits and `-_./:@+~%`",
            )),
        }
    }
}

impl fmt::Display for Installation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Git(git) => git.fmt(f),
            Self::Registry(name) => write!(f, "registry={name}"),
        }
    }
}

impl TryFrom<String> for Installation {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Installation> for String {
    fn from(source: Installation) -> Self {
        source.to_string()
    }
}
