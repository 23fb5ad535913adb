//! The built binary, used as its users use it. Every server here is started by the test, on loopback.
#![cfg(test)]

mod closing;
mod commands;
mod fetch;
mod fixtures;
mod inspection;
mod planning;
mod real_data;
mod robots;
mod signing_off;
mod support;

#[cfg(unix)]
mod alerts;
#[cfg(unix)]
mod bridge;
#[cfg(unix)]
mod crashes;
#[cfg(unix)]
mod gates;
#[cfg(unix)]
mod http;
#[cfg(unix)]
mod live;
mod manual;
#[cfg(unix)]
mod programs;
#[cfg(unix)]
mod quickfix;
#[cfg(unix)]
mod recorder;
#[cfg(unix)]
mod rotation;
#[cfg(unix)]
mod simulation;
#[cfg(unix)]
mod terminal;
