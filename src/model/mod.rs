//! The vocabulary that the stages share. Nothing here touches the disk or knows a stage.

pub mod answers;
pub mod base;
pub mod cargo;
pub mod demand;
pub mod fingerprint;
pub mod ignore;
pub mod invisible;
pub mod journal;
pub mod layer;
pub mod markers;
pub mod mentions;
pub mod name;
pub mod output;
pub mod pack;
pub mod path;
pub mod problem;
pub mod runtime_copy;
pub mod runtime_source;
pub mod rust_lexer;
pub mod rust_syntax;
pub mod seal;
pub mod text;
pub mod toml_syntax;
pub mod url;
pub mod variable;
pub mod version;
