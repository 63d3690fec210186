//! The user agent's bytes on the wire, against a scripted peer in virtual time.
#![cfg(test)]

mod after_an_emergency;
mod alternative_service;
mod call_classes;
mod calls;
mod during_an_emergency;
mod emergency_invites;
mod grammar;
mod lamps;
mod limits;
mod media_profiles;
mod messages;
mod nat;
mod offers;
mod preconditions;
mod privacy;
mod providers;
mod real_exchanges;
mod registration;
mod rig;
mod routing;
mod slow_and_odd_networks;
