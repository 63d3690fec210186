//! One file a screen. Each has its state, a `Message` for its own controls, `update` and `view`.
//! What it wants of the window as a whole, it says with an `Event`.

mod alternative;
pub(super) mod call;
mod conference;
pub(super) mod contacts;
pub(super) mod emergency;
pub(super) mod ended;
pub(super) mod first_run;
pub(super) mod keypad;
pub(super) mod messages;
pub(super) mod recents;
pub(super) mod settings;
pub(super) mod tester;
pub(super) mod text_pane;
