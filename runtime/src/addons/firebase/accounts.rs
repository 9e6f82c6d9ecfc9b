//! `accounts:lookup`, which says whether a user's sessions still count.

use std::sync::Arc;

use gcp_auth::TokenProvider;
use hyper::Request;
use hyper::header::{AUTHORIZATION, CONTENT_TYPE};
use serde::Deserialize;
use serde_json::json;

use super::client::{Client, in_time};
use crate::addons::verifiers::jws::{self, Flaw};
use crate::core::error::{BoxError, Kind, describe};
use crate::core::{Context, Error, Result};

const SCOPES: &[&str] = &["https://www.googleapis.com/auth/cloud-platform"];
/// What the emulator takes for an administrator's token.
const EMULATOR_TOKEN: &str = "owner";

pub(super) struct Accounts {
    pub client: Client,
    pub url: String,
    /// The project that pays, which a user's credentials have to name with each call.
    pub quota_project: Option<String>,
    pub credentials: Option<Arc<dyn TokenProvider>>,
}

#[derive(Deserialize)]
struct Found {
    #[serde(default)]
    users: Vec<Account>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Account {
    #[serde(default)]
    disabled: bool,
    /// Seconds since 1970. Google writes 64-bit numbers as strings.
    valid_since: Option<String>,
}

impl Account {
    pub(super) fn admits(&self, signed_in: f64) -> Result<(), Flaw> {
        jws::ensure(!self.disabled, "the token's user is disabled")?;
        let since = self.valid_since.as_deref().map_or(Ok(0.0), str::parse);
        jws::ensure(
            since.is_ok_and(|it| signed_in >= it),
            "the token is revoked",
        )
    }
}

impl Accounts {
    pub(super) async fn look_up(
        &self,
        ctx: &Context,
        uid: &str,
        tenant: Option<&str>,
    ) -> Result<Option<Account>> {
        let found = ctx.until_cancelled(self.ask(uid, tenant)).await?;
        found.map_err(|error| {
            let message = format!("cannot look up a Firebase user: {}", describe(&*error));
            Error::of_kind(ctx, Kind::Unavailable, message)
        })
    }

    /// Proves the network, the credentials and their permission, without reading anyone's data.
    pub(super) async fn probe(&self, ctx: &Context) -> Result<()> {
        let nobody = "health-check-for-a-user-who-does-not-exist";
        self.look_up(ctx, nobody, None).await.map(drop)
    }

    async fn ask(&self, uid: &str, tenant: Option<&str>) -> Result<Option<Account>, BoxError> {
        let token = match &self.credentials {
            Some(it) => Some(in_time(async { Ok(it.token(SCOPES).await?) }).await?),
            None => None,
        };
        let token = token.as_ref().map_or(EMULATOR_TOKEN, |it| it.as_str());
        let mut query = json!({ "localId": [uid] });
        if let Some(tenant) = tenant {
            query["tenantId"] = tenant.into();
        }
        let mut request = Request::post(&self.url);
        if let Some(project) = &self.quota_project {
            request = request.header("x-goog-user-project", project);
        }
        let request = request
            .header(AUTHORIZATION, format!("Bearer {token}"))
            .header(CONTENT_TYPE, "application/json")
            .body(query.to_string())?;
        let (_, mut found): (_, Found) = self.client.json(request).await?;
        Ok(found.users.pop())
    }
}
