//! The core against the lab, in virtual time.

mod call_classes;
mod calls;
mod features;
mod networks;
mod numbers;
mod random_orders;
mod readiness;
mod replies;
mod rig;
mod soak;
mod wording;
