//! The options for an operator's IMS, which `call`, `answer`, `doctor` and `account add` share.

use std::time::Duration;

use sip_core::auth::Card;
use sip_core::driver::read_card;
use sip_core::ipsec::Suite;

use super::Error;
use crate::platform::secrets::{Kind, Secret};
use crate::store::settings::{Account, Authentication, Encapsulation};
use crate::sync::within;

const CARD_LIMIT: Duration = Duration::from_secs(5);

#[derive(clap::Args)]
pub(super) struct ImsOptions {
    /// Agree on IPsec while registering with AKA. auto: in UDP behind a NAT, else plain ESP
    #[arg(long, value_name = "HOW", num_args = 0..=1, require_equals = true, default_missing_value = "auto")]
    pub(super) ipsec: Option<Encapsulation>,
    /// Offer only these, as aes-gcm,hmac-sha-1-96/aes-cbc,hmac-md5-96/null
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    ipsec_algorithms: Vec<Suite>,
    /// Announce media-plane security while registering, and offer SRTP
    #[arg(long)]
    mediasec: bool,
    /// Use QoS preconditions, calling and called
    #[arg(long)]
    preconditions: bool,
    /// Run AKA on the SIM in a card reader, which also gives the identity. The PIN comes from MAYDAY_SIM_PIN
    #[arg(long, value_name = "READER", num_args = 0..=1, require_equals = true, default_missing_value = "")]
    pub(super) sim: Option<String>,
}

impl ImsOptions {
    pub(super) fn apply(
        &self,
        account: &mut Account,
        secrets: &[(Kind, Secret)],
    ) -> Result<(), Error> {
        account.ipsec = self.ipsec.or(account.ipsec);
        account.mediasec |= self.mediasec;
        account.preconditions |= self.preconditions;
        if !self.ipsec_algorithms.is_empty() {
            account.ipsec_algorithms = self.ipsec_algorithms.iter().map(Suite::to_string).collect();
        }
        let Some(reader) = &self.sim else { return Ok(()) };
        account.authentication = Authentication::Sim;
        account.sim_reader = Some(reader.clone()).filter(|name| !name.is_empty());
        if account.user.is_none() {
            let mut card = Card::default();
            card.reader.clone_from(&account.sim_reader);
            card.pin = secrets
                .iter()
                .find(|each| each.0 == Kind::SimPin)
                .map(|each| each.1.expose().to_owned());
            let read = within("sim", CARD_LIMIT, move || read_card(&card));
            let read =
                read.ok_or_else(|| Error::Failed("--sim: the card reader does not answer".into()))?;
            account
                .take_identities(read.map_err(|error| Error::Failed(format!("--sim: {error}")))?);
        }
        Ok(())
    }
}
