//! Extractors that check their value with [`garde`].
//!
//! A failure is a `Validation` error. Its problem document lists each field under `errors`, by its
//! JSON name, with the rule and a message from the context's [`Messages`].
//!
//! ```
//! use genproject_runtime::validate::Json;
//!
//! #[derive(Debug, serde::Deserialize, garde::Validate)]
//! #[serde(rename_all = "camelCase")]
//! struct SignUp {
//!     #[garde(length(chars, min = 3, max = 20))]
//!     user_name: String,
//! }
//!
//! async fn sign_up(Json(form): Json<SignUp>) {}
//! ```

mod extract;
mod messages;
mod names;
mod rule;
mod unreadable;
mod violations;

pub use extract::{Json, Query};
pub use messages::Messages;
pub use rule::Rule;
