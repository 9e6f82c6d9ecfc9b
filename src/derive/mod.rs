//! The *derive* stage: the user's enums and structs become generated code.

mod attributes;
mod cfg;
pub mod errors;
pub mod immutable;
mod modules;
mod print;
