//! The window. It draws the phone's state and sends it commands, and holds no call logic.
//!
//! Imports run one way: `window`, then `app`, the screens, the widgets, and `event`.
#![allow(
    missing_docs,
    reason = "the crate is internal, and a comment that restates a name is noise"
)]

mod access;
mod announcer;
mod app;
mod context;
mod desktop;
mod dialog;
mod event;
mod fallback;
mod frame;
mod keys;
mod message;
mod page;
mod preference;
mod recovery;
mod screen;
mod status;
#[cfg(test)]
mod tests;
mod theme;
mod typing;
mod understood;
mod widget;
mod window;
mod words;

pub use window::{Remote, Window};
