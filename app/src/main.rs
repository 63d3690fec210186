//! The `mayday` program.

fn main() {}
