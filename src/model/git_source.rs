//! A repository that Cargo takes a crate from, spelled `git=URL[,branch|tag|rev=NAME]`.

use std::fmt;

use super::url::GitUrl;

#[derive(Clone, Debug, PartialEq)]
pub struct GitSource {
    pub url: GitUrl,
    /// `branch`, `tag` or `rev`, and its value.
    pub reference: Option<(&'static str, String)>,
}

impl GitSource {
    /// `text` is what follows the `git=`.
    pub fn parse(text: &str) -> Result<Self, String> {
        let pinned = ["branch", "tag", "rev"].into_iter().find_map(|key| {
            let (url, value) = text.split_once(&format!(",{key}="))?;
            Some((url, Some((key, value.to_owned()))))
        });
        let (url, reference) = pinned.unwrap_or((text, None));
        if !GitUrl::looks_like_one(url) {
            return Err(format!(
                "{url:?} is not a URL; a local repository is `file:///…`"
            ));
        }
        let url = GitUrl::new(url)?;
        Ok(Self { url, reference })
    }
}

impl fmt::Display for GitSource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "git={}", self.url)?;
        (self.reference.iter()).try_for_each(|(key, value)| write!(f, ",{key}={value}"))
    }
}
