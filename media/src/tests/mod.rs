//! Sessions in virtual time, and the signal processing beneath them.

mod bad_input;
mod call;
mod files;
mod networks;
mod playout;
mod signalling;
pub(crate) mod sound;
mod text;
mod traversal;
mod voice;
