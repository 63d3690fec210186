//! The real user agent against networks full of obstacles, in virtual time.
//!
//! `MAYDAY_SEEDS=100000` runs more seeds, from `MAYDAY_FIRST_SEED` on, and `MAYDAY_SEED=7` one
//! alone with its ladder diagram.
//! `MAYDAY_RESULTS=FILE` writes a line for each seed, by which two builds can be compared.
#![cfg(test)]

mod delay;
mod dice;
mod disguise;
mod harm;
mod harmless;
mod network;
mod obstacles;
mod parties;
mod random_networks;
mod single_obstacles;
mod wire;
mod world;
