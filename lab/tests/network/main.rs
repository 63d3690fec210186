//! The whole lab in virtual time, against Mayday's user agent and against hand-written messages.
//! `docs/conformance-network.md` leads from each clause to its test.
#![cfg(test)]

mod confinement;
mod emergencies;
mod handset;
mod ipsec;
mod p_cscf_registration;
mod phone;
mod rig;
mod s_cscf;
mod scenarios;
mod security;
mod verdicts;
