//! Voice and real-time text over RTP. This crate knows no SIP, and with its `sdp` feature only the
//! outcome of an offer and answer.
//!
//! A call binds its [`Ports`], turns them into its [`CallMedia`] on the phone's one [`Engine`], and hands that a
//! [`MediaConfig`] after every negotiation.
//!
//! ```
//! use mayday_media::{Codec, Engine, EngineConfig, Ports, MediaConfig};
//!
//! # fn main() -> Result<(), mayday_media::Error> {
//! let mut config = EngineConfig::default();
//! config.no_devices = true;
//! let engine = Engine::start(config, |event| eprintln!("{event}"))?;
//! let ports = Ports::bind([127, 0, 0, 1].into())?;
//! let itself = ([127, 0, 0, 1], ports.audio()).into();
//! let stream = engine.open(ports, |event| eprintln!("{event:?}"));
//! stream.configure(&MediaConfig::new(itself, Codec::Opus, 111))?;
//! println!("{} packets sent", stream.close().packets_sent);
//! # Ok(())
//! # }
//! ```
#![cfg_attr(
    not(test),
    deny(clippy::indexing_slicing, clippy::string_slice, clippy::arithmetic_side_effects)
)]

mod bridge;
mod call_media;
mod certificate;
mod codec;
mod config;
#[allow(
    clippy::indexing_slicing,
    clippy::arithmetic_side_effects,
    reason = "it reads sound, and no length or place"
)]
mod dsp;
mod echo;
#[allow(
    clippy::indexing_slicing,
    clippy::arithmetic_side_effects,
    reason = "it reads sound, and no length or place"
)]
mod engine;
mod error;
mod pacer;
mod ports;
#[cfg(feature = "sdp")]
mod sdp;
mod session;
mod stun;
#[cfg(test)]
mod tests;
mod transport_config;
mod wav;

pub use call_media::CallMedia;
pub use codec::{Codec, is_built_in};
pub use config::{MediaConfig, SrtpConfig, SrtpSuite, TelephoneEvent, TextConfig};
pub use dsp::tone::Tone;
pub use dsp::voice::Processing;
pub use echo::EchoConfig;
pub use engine::{
    DeviceList, DeviceState, Devices, Engine, EngineConfig, EngineEvent, Levels, Role,
    device_state, list_devices,
};
pub use error::Error;
pub use mayday_codec::MediaKind;
pub use ports::{
    Candidates, IceServers, Ports, PublicAddresses, RelayFault, TurnServer, TurnUriError,
};
#[cfg(feature = "sdp")]
pub use sdp::media_config;
#[doc(hidden)]
pub use session::fuzz::{fuzz_session, fuzz_transport};
pub use session::{Fault, Stats, StreamEvent};
pub use transport_config::{DtlsConfig, IceConfig, IceCredentials, TransportConfig};
pub use wav::{Clip, Recording};

/// The earlier name of [`CallMedia`].
#[deprecated(note = "it is all the streams of a call, and is now named `CallMedia`")]
pub type Stream = CallMedia;

/// The earlier name of [`MediaConfig`].
#[deprecated(note = "it describes all the streams of a call, and is now named `MediaConfig`")]
pub type StreamConfig = MediaConfig;

/// The earlier name of [`media_config`].
#[cfg(feature = "sdp")]
#[deprecated(note = "it is now named `media_config`")]
pub fn stream_config(agreement: &sip_core::sdp::Agreement, emergency: bool) -> Option<MediaConfig> {
    media_config(agreement, emergency)
}

/// Samples a second everywhere between a device and a codec: wideband mono.
const RATE: usize = 16_000;
/// Samples in a millisecond.
const MS: usize = RATE / 1000;
/// Samples in the 10 ms frame that voice processing works on.
const FRAME: usize = 10 * MS;

/// Makes `slot` hold something exactly while it is `needed`.
fn keep<T>(slot: &mut Option<T>, needed: bool, make: impl FnOnce() -> T) {
    if needed {
        slot.get_or_insert_with(make);
    } else {
        *slot = None;
    }
}
