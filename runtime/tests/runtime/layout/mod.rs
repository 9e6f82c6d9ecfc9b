//! The shape of the runtime's source, and what must not change when that does.

mod api;
mod names;
mod source;
mod tiers;
