//! Tests that run the `sheaf` command.

mod bad_input;
mod changes;
mod eval;
mod input_forms;
mod inspect;
mod kills;
mod metadata;
mod search;
mod support;
