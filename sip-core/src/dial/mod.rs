//! What the user dials: numbers as they are pasted, and which of them are emergency numbers.

mod dialled;
mod emergency_numbers;
mod number;
mod service;
mod table;

pub use dialled::Dialled;
pub use emergency_numbers::EmergencyNumbers;
pub(crate) use emergency_numbers::Fallbacks;
pub(crate) use number::{ascii_digit, is_invisible};
pub use number::{is_dial_string, normalise};
pub use service::{NotAService, Service, ServiceKind};
pub use table::{countries, country_code};
