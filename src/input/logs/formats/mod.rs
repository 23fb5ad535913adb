//! A file, or a folder, for each format of log; and what their readers share.

pub mod clearing;
mod clock;
pub mod exchange;
pub mod fix;
pub mod native;
pub mod qsh;
pub mod quik;
pub mod robot;
pub mod rounding;
pub mod supplement;
pub mod words;
pub mod writer;
