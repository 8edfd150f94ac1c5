//! Tests through the public interface, one file for each kind of scenario. They share one
//! binary, since linking many would take longer than running them.

mod bad_input;
mod damage;
mod edge_cases;
mod folders;
mod instruction_sets;
mod loading;
mod prefetch;
mod recall;
mod scores;
mod support;
mod twins;
mod worked_values;
