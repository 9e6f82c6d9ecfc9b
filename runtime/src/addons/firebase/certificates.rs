//! Google's signing keys, kept for as long as Google says.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use hyper::header::{AGE, CACHE_CONTROL};
use hyper::{HeaderMap, Request};
use tokio::time::Instant;

use super::client::Client;
use crate::addons::verifiers::rsa::PublicKey;
use crate::core::error::{BoxError, Kind, describe};
use crate::core::sync::lock;
use crate::core::{Context, Error, Result};

/// The least time between two fetches, however many tokens name unknown keys.
const PAUSE: Duration = Duration::from_secs(10);

pub(super) struct Certificates {
    client: Client,
    url: String,
    cache: Mutex<Cache>,
    /// When the last fetch ended, and how. Held during a fetch, so that others wait for its result.
    last_fetch: tokio::sync::Mutex<Option<(Instant, Result<(), String>)>>,
}

struct Cache {
    keys: HashMap<String, PublicKey>,
    expiry: Instant,
}

impl Certificates {
    pub(super) fn new(client: Client, url: String) -> Self {
        let (keys, expiry) = (HashMap::new(), Instant::now());
        Self {
            client,
            url,
            cache: Mutex::new(Cache { keys, expiry }),
            last_fetch: tokio::sync::Mutex::default(),
        }
    }

    /// `None` if Google has no key with this id.
    pub(super) async fn key(
        self: &Arc<Self>,
        ctx: &Context,
        id: &str,
    ) -> Result<Option<PublicKey>> {
        if let Some(key) = self.cached(id) {
            return Ok(Some(key));
        }
        // In a task, so that a client who leaves can't cut a fetch short for everyone.
        let refresh = tokio::spawn(Arc::clone(self).refresh());
        let outcome = ctx.until_cancelled(refresh).await?;
        match outcome.unwrap_or_else(|error| Err(error.to_string())) {
            Ok(()) => Ok(lock(&self.cache).keys.get(id).cloned()),
            Err(cause) => {
                let message = format!("cannot fetch Google's certificates: {cause}");
                Err(Error::of_kind(ctx, Kind::Unavailable, message))
            }
        }
    }

    fn cached(&self, id: &str) -> Option<PublicKey> {
        let cache = lock(&self.cache);
        cache
            .keys
            .get(id)
            .filter(|_| Instant::now() < cache.expiry)
            .cloned()
    }

    async fn refresh(self: Arc<Self>) -> Result<(), String> {
        let mut last_fetch = self.last_fetch.lock().await;
        if let Some((_, outcome)) = last_fetch.as_ref().filter(|it| it.0.elapsed() < PAUSE) {
            return outcome.clone();
        }
        let fetched = self.fetch().await.map_err(|error| describe(&*error));
        let outcome = fetched.map(|cache| *lock(&self.cache) = cache);
        *last_fetch = Some((Instant::now(), outcome.clone()));
        outcome
    }

    async fn fetch(&self) -> Result<Cache, BoxError> {
        let request = Request::get(&self.url).body(String::new())?;
        let (headers, texts): (_, HashMap<String, String>) = self.client.json(request).await?;
        let parse = |(id, text): (String, String)| Some((id, PublicKey::from_pem(&text)?));
        let keys: HashMap<_, _> = texts.into_iter().filter_map(parse).collect();
        if keys.is_empty() {
            return Err("the answer holds no RSA certificate".into());
        }
        let expiry = Instant::now() + freshness(&headers).unwrap_or_default();
        Ok(Cache { keys, expiry })
    }
}

/// `max-age`, less the time that the answer has spent in caches (RFC 9111, 4.2).
fn freshness(headers: &HeaderMap) -> Option<Duration> {
    let text = |name| headers.get(name)?.to_str().ok();
    let mut directives = text(CACHE_CONTROL)?.split(',');
    let max_age: u32 =
        directives.find_map(|it| it.trim().strip_prefix("max-age=")?.parse().ok())?;
    let age = text(AGE).and_then(|age| age.parse().ok()).unwrap_or(0);
    Some(Duration::from_secs(max_age.saturating_sub(age).into()))
}
