//! Template changes meeting the user's edits.

mod conflicts;
mod corpus;
mod folders;
mod properties;
