//! The checker, on messages and captures that are written by hand.
#![cfg(test)]

mod captures;
mod logs;
mod output;
mod packets;
mod rules;
mod samples;
mod whole_call;
mod wrappings;
