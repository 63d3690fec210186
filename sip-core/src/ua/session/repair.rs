//! Offers media anew when what was agreed has stopped working: our addresses have changed, or
//! the two ends are at odds over DTLS.

use std::net::SocketAddr;

use super::Session;
use crate::message::Response;
use crate::sdp::{Addresses, Ports, SdpError, Srtp};
use crate::ua::context::contact_uri;
use crate::ua::registrant::{Binding, public_ip};
use crate::ua::{End, Failure, Profile};

impl Session {
    /// Takes the addresses that STUN and TURN servers now give.
    pub(in crate::ua) fn set_candidates(&mut self, gathered: &Ports) {
        let known = self.offers.ports();
        let ports = Ports { reflexive: gathered.reflexive, relayed: gathered.relayed, ..known };
        if ports != known {
            self.offers.moved = Some(ports);
        }
    }

    /// A response tells where we are seen now, which changes when a router restarts.
    pub(super) fn note_observed(&mut self, response: &Response) {
        if let Some(seen) = response.headers.via().and_then(|via| via.observed()) {
            self.note_mapping(seen);
        }
    }

    /// Sound may survive a router's restart, but no BYE can reach us until the far end has our new
    /// Contact.
    pub(in crate::ua) fn follow_registration(&mut self, binding: &Binding) {
        let Some(seen) = binding.observed.filter(|_| binding.local == self.leg.local) else {
            return;
        };
        if binding.server.flow == self.leg.flow
            && self.recovery.registered_at.replace(seen).is_some_and(|before| before != seen)
            && self.recovery.observed != Some(seen)
        {
            self.note_mapping(seen);
            self.offers.wants_reinvite = true;
        }
    }

    fn note_mapping(&mut self, seen: SocketAddr) {
        let contact = &mut self.leg.identity.contact.uri;
        // A P-CSCF handles NATs itself.
        if self.leg.identity.account.profile != Profile::Sip
            || seen == self.leg.local
            || self.recovery.observed.replace(seen) == Some(seen)
            || (contact.ip(), contact.port()) == (Some(seen.ip()), Some(seen.port()))
        {
            return;
        }
        if !contact.params.has("gr") {
            let moved = contact_uri(contact.user().as_deref(), seen, self.leg.flow.transport);
            *contact = moved.with_param("ob", "");
        }
        let mut ports = self.offers.ports();
        ports.public_ip = public_ip(seen, self.leg.local, &self.leg.flow);
        if ports.reflexive.audio.is_some_and(|address| address.ip() != seen.ip()) {
            ports.reflexive = Addresses::default();
        }
        self.offers.moved = Some(ports);
    }

    /// New addresses are not worth a re-INVITE while sound arrives, unless they replace a relay's.
    pub(super) fn should_offer_move(&self) -> bool {
        let stated = self.offers.negotiator.ports().relayed.audio;
        self.offers.moved.is_some_and(|ports| {
            self.recovery.has_lost_media() || stated.is_some() && stated != ports.relayed.audio
        })
    }

    /// Switches to DTLS if the peer is waiting for it. The call is already answered, so this uses a
    /// re-INVITE and does not ring anyone again.
    pub(super) fn meet_awaited_dtls(&mut self) -> Result<(), SdpError> {
        let negotiator = &self.offers.negotiator;
        if negotiator.peer_awaits_dtls() && negotiator.ports().fingerprint.is_some() {
            if negotiator.preferences.srtp == Srtp::Off && !self.class.policy().is_vital {
                return Err(SdpError::NoEncryption);
            }
            self.offers.wants_dtls = Some(true);
        }
        Ok(())
    }

    /// Media that cannot work ends a call, but an emergency call is offered again in the clear.
    pub(in crate::ua) fn media_failed(&mut self, error: SdpError) {
        if !self.class.policy().is_vital {
            self.end = Some(End::Failed(Failure::Media(error)));
        } else if error != SdpError::UnknownHost {
            tracing::warn!(call = self.call.number(), %error, "offering the emergency call in the clear");
            self.offers.wants_dtls = Some(false);
        }
    }
}
