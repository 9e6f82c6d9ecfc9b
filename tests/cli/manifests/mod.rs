//! Manifests as people write them, with Cargo as the judge.

mod cases;
mod generate;
mod property;
