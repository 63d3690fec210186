//! Offer and answer in a reliable provisional response: our offer, for an INVITE that has none and
//! requires 100rel (RFC 3262 5), or our answer, for one with preconditions (RFC 3312).

use std::net::IpAddr;
use std::time::Instant;

use crate::Random;
use crate::message::{Method, Part, Request};
use crate::sdp::{self, Agreement, Negotiator, SdpError};

pub(super) struct EarlyOffer {
    pub negotiator: Negotiator,
    pub sent: Instant,
    /// Once there is an answer.
    pub agreement: Option<Agreement>,
    pub has_prack: bool,
}

impl EarlyOffer {
    /// Takes a PRACK or an UPDATE, and gives the body of its 200.
    pub(super) fn on_request(
        &mut self,
        request: &Request,
        ip: IpAddr,
        random: &mut Random,
    ) -> Result<Option<Part>, SdpError> {
        self.has_prack |= request.method == Method::Prack;
        match (request.part(sdp::MEDIA_TYPE), &self.agreement) {
            (Some(offer), Some(_)) => {
                let (answer, agreement) = self.negotiator.answer(&offer.content, ip, random)?;
                self.agreement = Some(agreement);
                return Ok(Some(Part::new(sdp::MEDIA_TYPE, answer)));
            }
            (Some(answer), None) => {
                self.agreement = Some(self.negotiator.accept_answer(&answer.content)?)
            }
            (None, None) if self.has_prack => return Err(SdpError::NoAudio),
            (None, _) => {}
        }
        Ok(None)
    }
}
