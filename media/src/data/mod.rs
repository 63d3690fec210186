//! What the engine is told and reports, as plain data. It needs no Cargo feature, so that code
//! with no I/O of its own can speak of it.

mod candidates;
mod device;
#[cfg(feature = "sdp")]
mod sdp;
mod stats;
mod stream_event;
mod tone;

pub use self::candidates::{Candidates, PublicAddresses, RelayFault};
pub use self::device::{DeviceState, EngineEvent, Role};
pub use self::stats::Stats;
pub use self::stream_event::{Fault, StreamEvent};
pub use self::tone::Tone;
use crate::Codec;

/// Whether this build can send and play `codec`. AMR needs the Cargo feature `amr`.
pub fn is_built_in(codec: Codec) -> bool {
    Codec::ALL.contains(&codec) || cfg!(feature = "amr") && Codec::AMR.contains(&codec)
}
