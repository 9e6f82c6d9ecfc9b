//! Where a project gets `genproject-runtime` from, spelled as `--runtime` takes it.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::git_source::GitSource;
use super::url::without_credentials;

/// The runtime's package name.
pub const RUNTIME_PACKAGE: &str = "genproject-runtime";

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub enum RuntimeSource {
    /// The copy in `.genproject/runtime`, shared by a workspace's members, with all of the runtime.
    #[default]
    Copy,
    /// That copy, with only the add-ons that are turned on.
    Slim,
    /// Whatever the pack names, so that a company's services have one runtime.
    Pack,
    Version(String),
    Git(GitSource),
    /// Relative to the file that names it, or absolute.
    Path(String),
}

impl RuntimeSource {
    /// Whether genproject finds the source, where the others name one to Cargo.
    pub fn is_indirect(&self) -> bool {
        self.is_copy() || *self == Self::Pack
    }

    pub fn is_copy(&self) -> bool {
        matches!(self, Self::Copy | Self::Slim)
    }
}

impl FromStr for RuntimeSource {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.split_once('=') {
            None if text == "copy" => Ok(Self::Copy),
            None if text == "slim" => Ok(Self::Slim),
            None if text == "pack" => Ok(Self::Pack),
            Some(("version", version)) => match semver::VersionReq::parse(version) {
                Ok(_) => Ok(Self::Version(version.to_owned())),
                Err(error) => Err(format!("{version:?} is not a version requirement: {error}")),
            },
            Some(("path", path)) if !path.is_empty() => Ok(Self::Path(path.to_owned())),
            Some(("git", rest)) => GitSource::parse(rest).map(Self::Git),
            _ => Err(format!(
                "{:?} is not `slim`, `copy`, `version=REQ`, `git=URL[,branch|tag|rev=NAME]` or `path=DIR`",
                without_credentials(text)
            )),
        }
    }
}

impl fmt::Display for RuntimeSource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Copy => f.write_str("copy"),
            Self::Slim => f.write_str("slim"),
            Self::Pack => f.write_str("pack"),
            Self::Version(version) => write!(f, "version={version}"),
            Self::Path(path) => write!(f, "path={path}"),
            Self::Git(git) => git.fmt(f),
        }
    }
}

impl TryFrom<String> for RuntimeSource {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<RuntimeSource> for String {
    fn from(source: RuntimeSource) -> Self {
        source.to_string()
    }
}
