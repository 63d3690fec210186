//! SIP as state machines, with the emergency procedures of 3GPP TS 24.229.

pub mod dial;
pub mod location;
mod xml;
