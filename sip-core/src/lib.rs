//! SIP as state machines, with the emergency procedures of 3GPP TS 24.229.

pub mod auth;
pub mod dial;
pub mod dialog;
pub mod driver;
pub mod emergency;
pub mod location;
pub mod message;
pub mod net;
mod random;
pub mod sdp;
pub mod stun;
pub mod transaction;
pub mod ua;
mod xml;

pub use random::Random;
