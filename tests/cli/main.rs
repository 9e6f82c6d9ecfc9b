//! The binary, used as people use it: in real folders, with real git, Cargo and services.

mod add_and_remove;
mod addons;
mod catalogue;
mod clashes;
mod committed;
mod enums;
mod existing;
mod faults;
mod files_over_time;
mod history;
mod immutable;
mod install;
mod main_job;
mod manifests;
mod merging;
mod packs;
mod pipes;
mod reading;
mod released;
mod saved_forms;
mod scaffolding;
mod slim;
mod snapshots;
mod support;
mod terminal;
mod workspaces;
