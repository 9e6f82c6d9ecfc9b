//! The *derive* stage: the user's enums and structs become generated code.

pub mod errors;
pub mod immutable;
mod print;
