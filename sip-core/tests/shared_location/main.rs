//! Locations and emergency numbers against outside references. Needs xmllint and the shared data.
#![cfg(test)]

mod numbers;
mod schemas;

const DATA: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../shared/data");
