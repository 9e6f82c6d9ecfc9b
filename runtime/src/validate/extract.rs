//! axum's extractors, followed by the checks.

use std::error::Error as StdError;
use std::fmt::Debug;

use axum::extract::rejection::JsonRejection;
use axum::extract::{FromRequest, FromRequestParts, Request};
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};
use garde::Validate;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::violations::{check, reject_unreadable};
use crate::error::Kind;
use crate::http::kind_of;
use crate::{Context, Error, Result};

/// A JSON body that keeps its rules. As a response it is [`axum::Json`].
///
/// ```
/// use genproject_runtime::validate::Json;
///
/// #[derive(Debug, serde::Deserialize, garde::Validate)]
/// struct Order {
///     #[garde(range(min = 1))]
///     quantity: u32,
/// }
///
/// async fn order(Json(order): Json<Order>) -> Json<u32> {
///     Json(order.quantity)
/// }
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Json<T>(pub T);

impl<T, S> FromRequest<S> for Json<T>
where
    T: DeserializeOwned + Validate<Context: Default> + Debug,
    S: Send + Sync,
{
    type Rejection = Error;

    async fn from_request(request: Request, state: &S) -> Result<Self> {
        let ctx = Context::of_request(request.extensions());
        match axum::Json::from_request(request, state).await {
            Ok(axum::Json(value)) => check(&ctx, value).map(Self),
            Err(JsonRejection::JsonDataError(error)) => {
                Err(unreadable::<serde_json::Error>(&ctx, &error))
            }
            Err(other) => {
                let kind = kind_of(other.status()).unwrap_or(Kind::Validation);
                Err(Error::of_kind(&ctx, kind, other.body_text()))
            }
        }
    }
}

impl<T: Serialize> IntoResponse for Json<T> {
    fn into_response(self) -> Response {
        axum::Json(self.0).into_response()
    }
}

/// A query string that keeps its rules.
///
/// ```
/// use genproject_runtime::validate::Query;
///
/// #[derive(Debug, serde::Deserialize, garde::Validate)]
/// struct Page {
///     #[garde(range(max = 100))]
///     limit: Option<u32>,
/// }
///
/// async fn list(Query(page): Query<Page>) {}
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Query<T>(pub T);

impl<T, S> FromRequestParts<S> for Query<T>
where
    T: DeserializeOwned + Validate<Context: Default> + Debug,
    S: Sync,
{
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        let ctx = Context::of_request(&parts.extensions);
        match axum::extract::Query::try_from_uri(&parts.uri) {
            Ok(axum::extract::Query(value)) => check(&ctx, value).map(Self),
            Err(error) => Err(unreadable::<serde::de::value::Error>(&ctx, &error)),
        }
    }
}

/// `E` is the error of the format that `rejection` is about.
fn unreadable<E: StdError + 'static>(ctx: &Context, rejection: &(dyn StdError + 'static)) -> Error {
    let mut causes = std::iter::successors(Some(rejection), |&error| error.source());
    match causes.find_map(|it| it.downcast_ref::<serde_path_to_error::Error<E>>()) {
        Some(error) => reject_unreadable(ctx, error.path(), &error.inner().to_string()),
        None => Error::of_kind(ctx, Kind::Validation, rejection.to_string()),
    }
}
