//! Authentication: digest (RFC 3261 22, RFC 8760) and IMS AKA (RFC 3310, RFC 4169).

mod aka;
mod client;
mod digest;

pub use aka::{AkaKeys, AkaVector};
pub use client::Secret;
pub(crate) use client::{Authenticator, Refusal};
pub use digest::{Algorithm, Authorization, Challenge};
