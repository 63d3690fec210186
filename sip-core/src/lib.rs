//! SIP as state machines, with the emergency procedures of 3GPP TS 24.229.
//!
//! Only the [`driver`] has sockets and a clock. Everything else is told the time and what arrived,
//! and says what to send, so it runs as well in virtual time. The driver is behind the Cargo feature
//! `io`, which is on by default.
//!
//! | Module | Job |
//! |---|---|
//! | [`ua`] | A whole phone: accounts, registrations and calls. Start here. |
//! | [`driver`], [`net`] | UDP, TCP, TLS and DNS on tokio, and what passes in and out of them |
//! | [`dial`], [`emergency`] | Emergency numbers and services; procedures and the 380 response |
//! | [`location`] | Positions, civic addresses, PIDF-LO, HELD and LoST |
//! | [`message`], [`transaction`], [`dialog`] | The layers of RFC 3261, for servers too |
//! | [`ipsec`], [`dhcp`] | IMS access: ESP in user space, and finding the P-CSCF |
//! | [`auth`], [`sdp`], [`stun`] | Digest and AKA; offer and answer; keep-alives |
//!
//! A [`UserAgent`](ua::UserAgent) registers, with the example playing the part of the driver:
//!
//! ```
//! use std::time::Instant;
//!
//! use sip_core::Random;
//! use sip_core::net::{Input, Output};
//! use sip_core::ua::{Account, Settings, UserAgent};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let now = Instant::now();
//! let settings = Settings::new("urn:uuid:3f2b6c1e-8d4a-4b7e-9c55-0a1d2e3f4a5b");
//! let mut agent = UserAgent::new(now, settings, Random::from_os()?);
//!
//! let mut account = Account::new("home");
//! account.user = Some("sip:alice@example.com".parse()?);
//! account.proxies.push("sip:192.0.2.1".parse()?);
//! agent.set_accounts(now, vec![account]);
//!
//! let local = "192.0.2.7:5060".parse()?;
//! let mut sent = Vec::new();
//! while let Some(output) = agent.poll_output() {
//!     match output {
//!         Output::Open(flow) => agent.handle(now, Input::Opened { flow, local }),
//!         Output::Send { bytes, .. } => sent.push(bytes),
//!         _ => {}
//!     }
//! }
//! assert!(sent[0].starts_with(b"REGISTER sip:example.com"));
//! // With no answer by then, `handle_timeout` sends it again.
//! assert!(agent.deadline().is_some());
//! # Ok(())
//! # }
//! ```
#![cfg_attr(
    not(feature = "io"),
    allow(dead_code, unused_imports, reason = "some private code serves only the I/O")
)]
#![cfg_attr(
    not(test),
    deny(clippy::indexing_slicing, clippy::string_slice, clippy::arithmetic_side_effects)
)]

pub mod auth;
pub mod certificate;
pub mod dhcp;
pub mod dial;
pub mod dialog;
#[cfg(feature = "io")]
pub mod driver;
pub mod emergency;
pub mod ipsec;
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
