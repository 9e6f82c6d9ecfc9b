//! The binary, used as people use it: in real folders, with real git, Cargo and services.

mod addons;
mod immutable;
mod main_job;
mod snapshots;
mod support;
