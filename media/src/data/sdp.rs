//! What the engine reports, in the terms of an offer and answer.

use sip_core::sdp::{self, SdpError};

use crate::{Candidates, Fault, PublicAddresses};

impl Candidates {
    /// `ports`, with these addresses in place of what was gathered before.
    pub fn replace_those_of(&self, mut ports: sdp::Ports) -> sdp::Ports {
        let named = |found: PublicAddresses| sdp::Addresses::from_fn(|port| found.get(port));
        (ports.reflexive, ports.relayed) = (named(self.reflexive), named(self.relayed));
        ports
    }
}

impl From<Fault> for SdpError {
    fn from(fault: Fault) -> Self {
        match fault {
            Fault::UnknownHost => Self::UnknownHost,
            Fault::WrongFingerprint => Self::WrongFingerprint,
            Fault::NoHandshake => Self::NoHandshake,
        }
    }
}
