//! The plain data that the program's crates share, and its words. Nothing here does I/O.
#![cfg_attr(
    not(test),
    deny(clippy::indexing_slicing, clippy::string_slice, clippy::arithmetic_side_effects)
)]
#![allow(
    missing_docs,
    reason = "the crate is internal, and a comment that restates a name is noise"
)]

pub mod address_book;
pub mod buttons;
pub mod contact;
pub mod directory;
pub mod history;
pub mod keyring;
pub mod language;
pub mod location;
pub mod memory;
pub mod message;
pub mod network;
pub mod number_match;
pub mod phone;
pub mod settings;
pub mod storage;
pub mod text;
