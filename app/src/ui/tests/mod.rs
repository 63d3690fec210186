//! The window, driven by made-up states of the phone.
