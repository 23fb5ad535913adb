//! The things of the rules, in people's words. The rules themselves know no language.

mod advice;
mod names;
mod states;
