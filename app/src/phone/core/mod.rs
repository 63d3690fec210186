//! The phone's decisions, with no thread, socket, file or clock.
//!
//! Give it an [`Input`] and the time. Then drain [`Core::poll_effect`], read [`Core::state`], and
//! give it [`Input::Timeout`] at its [`Core::deadline`].

mod accounts;
mod briefing;
mod call;
mod calls;
mod conference;
mod context;
mod devices;
mod dialling;
mod directories;
mod effect;
mod evidence;
mod input;
mod keyring;
mod lamps;
mod messages;
mod notices;
mod phone;
mod post_dial;
mod probe;
mod recording;
mod reservations;
mod rules;
mod succession;
mod text;
mod warnings;

pub(super) use effect::{Effect, StreamEffect};
pub(super) use input::{Configuration, Input, Now, Start, Survey, Ticket};
pub(super) use phone::Core;
