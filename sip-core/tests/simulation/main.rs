//! The real user agent against networks full of obstacles, in virtual time.
//!
//! `MAYDAY_SEEDS=100000` runs more seeds, and `MAYDAY_SEED=7` one alone with its ladder diagram.
#![cfg(test)]

mod dice;
mod disguise;
mod network;
mod obstacles;
mod random_networks;
mod single_obstacles;
mod world;
