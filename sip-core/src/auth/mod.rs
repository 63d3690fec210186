//! Authentication: digest (RFC 3261 22, RFC 8760) and IMS AKA (RFC 3310, RFC 4169).

mod aka;
mod card;
mod client;
mod digest;

pub use aka::{AkaKeys, AkaVector};
pub(crate) use card::Application;
pub use card::{Card, CardAnswer, CardError, CardIdentities};
pub use client::Secret;
pub(crate) use client::{Authenticator, CardAnswers, Refusal, aka_challenge};
pub use digest::{Algorithm, Authorization, Challenge};
