//! The *read* stage: find the project, its workspace, answers, pack and merge base, and load the
//! user's files. It writes nothing but the cache of git packs, and temporary folders.

pub mod builtin;
#[cfg(feature = "cargo-generate")]
pub mod cargo_generate;
pub mod disk;
pub mod documents;
pub mod existing;
pub mod fleet;
pub mod git;
mod git_config;
pub mod git_pack;
pub mod history;
pub mod ignored;
pub mod installed;
pub mod lock;
pub mod methods;
pub mod migrations;
pub mod names;
pub mod pack;
pub mod pack_names;
pub mod project;
pub mod remote;
pub mod repository;
pub mod scratch;
pub mod sites;
pub mod snapshot;
pub mod sources;
pub mod twins;
mod unmerged;
pub mod workspace;
