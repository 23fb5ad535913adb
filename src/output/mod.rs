//! Everything that goes out: `report` writes files and text, `http` serves a live desk, and `ui` is the dashboard.

pub mod http;
pub mod report;
pub mod ui;
