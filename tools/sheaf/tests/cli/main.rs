//! Tests that run the `sheaf` command.

mod bad_input;
mod eval;
mod input_forms;
mod inspect;
mod search;
mod support;
