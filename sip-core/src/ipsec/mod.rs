//! IPsec as IMS uses it (TS 33.203): agreed in SIP, keyed by AKA, and run in user space.
//!
//! Nothing here has a socket or a clock. A [`Stack`] stands between SIP and the
//! [driver](crate::driver), at the phone and at the P-CSCF alike. It turns what is sent on a
//! protected [`Flow`](crate::net::Flow) into ESP packets, and back.

mod association;
mod esp;
mod mechanism;
mod packet;
mod set;
mod stack;
mod tcp;

pub use esp::{SessionKeys, Transform};
pub use mechanism::{Mechanism, Mode, Ports, Suite, UnknownSuite};
pub use set::Agreement;
pub use stack::{Drops, ENCAPSULATION_PORT, Side, Stack};
