//! Sessions in virtual time, and the signal processing beneath them.

#[cfg(feature = "amr")]
mod amr;
mod bad_input;
mod bursts;
mod call;
mod files;
mod networks;
mod playout;
mod signalling;
pub(crate) mod sound;
mod text;
#[cfg(feature = "dtls")]
mod traversal;
mod voice;
