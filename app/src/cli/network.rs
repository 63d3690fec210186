//! The options for NATs, keys and certificates, which `account add` shares with the commands that call.

use mayday_media::{TurnServer, TurnUriError};
use sip_core::certificate::Fingerprint;

use crate::store::settings::{Account, SrtpKeys};

#[derive(clap::Args)]
pub(super) struct NetworkOptions {
    /// Offer ICE. An offer that has it is always answered with it
    #[arg(long)]
    ice: bool,
    /// For finding this computer's public address; implies --ice
    #[arg(long, alias = "stun", value_name = "HOST[:PORT]")]
    stun_server: Option<String>,
    /// A relay, as turn:user@host:3478, with ?transport=tcp or turns: if need be; implies --ice.
    /// The password comes from MAYDAY_TURN_PASSWORD
    #[arg(long, value_name = "URI", value_parser = turn_server)]
    turn: Option<String>,
    /// Which kind of SRTP keys to offer first. Either is accepted [default: sdes]
    #[arg(long, value_name = "KIND")]
    srtp_keys: Option<SrtpKeys>,
    /// Trust the server's certificate if it has this SHA-256 fingerprint, whatever else it says
    #[arg(long, value_name = "HEX")]
    trust_fingerprint: Option<Fingerprint>,
}

fn turn_server(text: &str) -> Result<String, TurnUriError> {
    text.parse::<TurnServer>().map(|_| text.trim().to_owned())
}

impl NetworkOptions {
    pub(super) fn apply(self, account: &mut Account) {
        account.ice |= self.ice;
        account.stun_server = self.stun_server.or(account.stun_server.take());
        account.turn_server = self.turn.or(account.turn_server.take());
        account.srtp_keys = self.srtp_keys.unwrap_or(account.srtp_keys);
        let fingerprint = self.trust_fingerprint.map(|fingerprint| fingerprint.to_string());
        account.trust_fingerprint = fingerprint.or(account.trust_fingerprint.take());
    }
}
