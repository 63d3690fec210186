//! The phone's decisions, with no thread, socket, file or clock.
//!
//! Give it an [`Input`] and the time. Then drain [`Core::poll_effect`], read [`Core::state`], and
//! give it [`Input::Timeout`] at its [`Core::deadline`].
#![cfg_attr(
    not(test),
    deny(clippy::indexing_slicing, clippy::string_slice, clippy::arithmetic_side_effects)
)]
#![allow(
    missing_docs,
    reason = "the crate is internal, and a comment that restates a name is noise"
)]

mod account_config;
mod accounts;
mod agent_config;
mod blf;
mod call;
mod calls;
mod conference;
mod confinement;
mod context;
mod core;
mod devices;
mod dialling;
mod directories;
mod effect;
mod input;
mod keyring;
mod messages;
mod notices;
mod post_dial;
mod probe;
mod purpose;
mod readiness;
mod recording;
mod replacement;
mod replies;
mod reservations;
mod rules;
#[cfg(test)]
mod tests;
mod text;
mod warnings;

pub use account_config::{Region, server_names};
pub use confinement::Confinement;
pub use effect::{Effect, StreamEffect};
pub use input::{Configuration, DeviceStates, Input, Now, RequestId, Start};
pub use purpose::{Purpose, Reach};

pub use self::core::Core;
