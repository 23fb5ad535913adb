//! Draws a snapshot, and turns keys into commands. No rule is worked out here.

mod app;
mod band;
mod capture;
mod frame;
mod header;
mod keys;
mod picture;
mod popup;
mod state;
mod tabs;
mod terminal;
mod theme;
mod widgets;

pub use app::App;
pub use capture::{ScreenSize, capture, svg, text};
pub use terminal::{run, stop_signal};
pub use theme::Theme;

#[cfg(test)]
mod tests;
