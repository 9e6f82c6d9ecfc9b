//! Where add-ons implement their traits for a service's own types.
//!
//! A `#[cfg]` inside a macro would test the calling crate's features, so an add-on defines its
//! hook twice: under its feature with the impls, and here, without it, as nothing.

/// Called by `service_context!` with the type's name.
#[cfg(not(feature = "http"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __http_context {
    ($name:ident) => {};
}

/// Called by `service_context!` with the type's name.
#[cfg(not(feature = "grpc"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __grpc_context {
    ($name:ident) => {};
}

/// Called by `service_error!` with the type's name.
#[cfg(not(feature = "http"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __http_error {
    ($name:ident) => {};
}

/// Called by `service_error!` with the type's name.
#[cfg(not(feature = "grpc"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __grpc_error {
    ($name:ident) => {};
}
