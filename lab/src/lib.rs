//! The network's side of an emergency call, and a checker for captures.
