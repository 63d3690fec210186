//! What a run of the phone is for, and how far it may reach.

/// How far a phone's calls may reach.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    Everywhere,
    /// One account that was named for this run. It never falls back to another, or to the dialler.
    Trial,
    /// The same, sealed in on loopback, and leaving no trace of its calls in the store.
    Lab,
}

/// What a phone runs for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// It stays, takes calls, and keeps watch on its readiness.
    Window,
    /// It ends with its call, so it cannot be called back.
    OneCall,
    /// It finds out whether it is ready, and makes no call.
    Inspection,
}
