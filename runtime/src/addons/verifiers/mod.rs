//! What the add-ons that verify tokens share.

pub(crate) mod jws;
pub(crate) mod rsa;
