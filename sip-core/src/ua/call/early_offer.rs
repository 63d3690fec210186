//! Our offer in a reliable 180, for an INVITE that has none and requires 100rel (RFC 3262 5).

use std::time::Instant;

use crate::message::Request;
use crate::sdp::{self, Agreement, Negotiator, SdpError};

pub(super) struct EarlyOffer {
    pub negotiator: Negotiator,
    pub sent: Instant,
    /// Once the PRACK has brought the answer.
    pub agreement: Option<Agreement>,
}

impl EarlyOffer {
    pub(super) fn on_prack(&mut self, prack: &Request) -> Result<(), SdpError> {
        if self.agreement.is_none() {
            let answer = prack.part(sdp::MEDIA_TYPE).ok_or(SdpError::NoAudio)?;
            self.agreement = Some(self.negotiator.accept_answer(&answer.content)?);
        }
        Ok(())
    }
}
