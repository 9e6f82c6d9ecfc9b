//! Git URLs, and keeping their credentials out of files and messages.

use std::fmt;

use serde::{Deserialize, Serialize};

/// The address of a git repository. Only [`Self::with_credentials`] gives away a secret.
#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct GitUrl {
    given: String,
    public: String,
}

impl GitUrl {
    pub fn new(given: &str) -> Result<Self, String> {
        let public = without_credentials(given);
        if given.is_empty() || given.starts_with('-') || given.contains(char::is_control) {
            return Err(format!("{public:?} is not a git URL"));
        }
        Ok(Self {
            given: given.to_owned(),
            public,
        })
    }

    /// Whether `text` has a scheme, or is in scp's `user@host:path` form.
    pub fn looks_like_one(text: &str) -> bool {
        text.contains("://") || scp_form(text).is_some()
    }

    pub fn with_credentials(&self) -> &str {
        &self.given
    }

    /// Cargo takes no scp form.
    pub fn for_cargo(&self) -> String {
        match scp_form(&self.public) {
            Some((host, path)) => format!("ssh://{host}/{}", path.trim_start_matches('/')),
            None => self.public.clone(),
        }
    }

    /// `output` of a program that was given this URL, without the credentials.
    pub fn scrub(&self, output: &str) -> String {
        let Some((_, credentials, _)) = split_credentials(&self.given) else {
            return output.to_owned();
        };
        let secret = credentials
            .split_once(':')
            .map_or(credentials, |(_, password)| password);
        let output = output.replace(&format!("{credentials}@"), "");
        match secret.is_empty() {
            true => output,
            false => output.replace(secret, "***"),
        }
    }
}

/// `text` as it may be saved or printed. An SSH user's name is part of the address, and stays.
pub fn without_credentials(text: &str) -> String {
    match split_credentials(text) {
        Some((scheme, credentials, rest)) if scheme.contains("ssh") => {
            let user = credentials.split(':').next().unwrap_or_default();
            format!("{scheme}://{user}@{rest}")
        }
        Some((scheme, _, rest)) => format!("{scheme}://{rest}"),
        None => text.to_owned(),
    }
}

fn split_credentials(url: &str) -> Option<(&str, &str, &str)> {
    let (scheme, rest) = url.split_once("://")?;
    let authority = rest.split('/').next()?;
    let at = authority.rfind('@')?;
    Some((scheme, &rest[..at], &rest[at + 1..]))
}

fn scp_form(text: &str) -> Option<(&str, &str)> {
    let (host, path) = text.split_once(':')?;
    // One letter before the colon is a Windows drive.
    (host.len() > 1 && !host.contains('/') && !path.starts_with("//")).then_some((host, path))
}

impl PartialEq for GitUrl {
    fn eq(&self, other: &Self) -> bool {
        self.public == other.public
    }
}

impl TryFrom<String> for GitUrl {
    type Error = String;

    fn try_from(url: String) -> Result<Self, String> {
        Self::new(&url)
    }
}

impl From<GitUrl> for String {
    fn from(url: GitUrl) -> Self {
        url.public
    }
}

impl fmt::Display for GitUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.public)
    }
}

impl fmt::Debug for GitUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.public.fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn urls_lose_their_credentials_and_suit_cargo() {
        for (given, for_cargo) in [
            (
                "https://ann:p@ss@host.example/a.git",
                "https://host.example/a.git",
            ),
            ("https://token@host.example/a@b", "https://host.example/a@b"),
            (
                "ssh://git:secret@host.example/a",
                "ssh://git@host.example/a",
            ),
            (
                "git@host.example:team/a.git",
                "ssh://git@host.example/team/a.git",
            ),
            ("file:///srv/a@b", "file:///srv/a@b"),
        ] {
            assert!(GitUrl::looks_like_one(given));
            assert_eq!(GitUrl::new(given).unwrap().for_cargo(), for_cargo);
        }
        assert!(!GitUrl::looks_like_one(r"C:\packs\acme"));
    }
}
