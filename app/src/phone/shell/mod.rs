//! Carries out what the core asks for, with real sockets, devices, files and time.

mod confinement;
mod mailbox;
mod opener;
mod ports;
mod recorder;
mod runner;
mod sound;
mod tasks;
#[cfg(test)]
mod tests;
mod world;

#[cfg(test)]
pub(super) use confinement::Confinement;
pub(super) use mailbox::{Mailbox, Message};
pub(super) use runner::Shell;
pub(crate) use runner::Update;
pub(super) use world::{Shared, StartError};
