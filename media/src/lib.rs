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
    not(feature = "io"),
    allow(dead_code, unused_imports, reason = "some private code serves only the I/O")
)]
#![cfg_attr(
    not(test),
    deny(clippy::indexing_slicing, clippy::string_slice, clippy::arithmetic_side_effects)
)]

#[cfg(feature = "io")]
mod bridge;
#[cfg(feature = "io")]
mod call_media;
#[cfg(feature = "io")]
mod certificate;
#[cfg(feature = "io")]
mod codec;
#[cfg(feature = "io")]
mod config;
mod data;
#[allow(
    clippy::indexing_slicing,
    clippy::arithmetic_side_effects,
    reason = "it reads sound, and no length or place"
)]
#[cfg(feature = "io")]
mod dsp;
#[cfg(feature = "io")]
mod echo;
#[allow(
    clippy::indexing_slicing,
    clippy::arithmetic_side_effects,
    reason = "it reads sound, and no length or place"
)]
#[cfg(feature = "io")]
mod engine;
#[cfg(feature = "io")]
mod error;
#[cfg(feature = "io")]
mod pacer;
#[cfg(feature = "io")]
mod ports;
#[cfg(all(feature = "io", feature = "sdp"))]
mod sdp;
#[cfg(feature = "io")]
mod session;
#[cfg(feature = "io")]
mod stun;
#[cfg(test)]
#[cfg(feature = "io")]
mod tests;
#[cfg(feature = "io")]
mod transport_config;
#[cfg(feature = "io")]
mod wav;

#[cfg(feature = "io")]
pub use call_media::CallMedia;
#[cfg(feature = "io")]
pub use config::{MediaConfig, SrtpConfig, SrtpSuite, TelephoneEvent, TextConfig};
pub use data::*;
#[cfg(feature = "io")]
pub use dsp::voice::Processing;
#[cfg(feature = "io")]
pub use echo::EchoConfig;
#[cfg(feature = "io")]
pub use engine::{DeviceList, Devices, Engine, EngineConfig, Levels, device_state, list_devices};
#[cfg(feature = "io")]
pub use error::Error;
pub use mayday_codec::{Codec, MediaKind};
#[cfg(feature = "io")]
pub use ports::{IceServers, Ports, TurnServer, TurnUriError};
#[cfg(all(feature = "io", feature = "sdp"))]
pub use sdp::media_config;
#[doc(hidden)]
#[cfg(feature = "io")]
pub use session::fuzz::{fuzz_session, fuzz_transport};
#[cfg(feature = "io")]
pub use transport_config::{DtlsConfig, IceConfig, IceCredentials, TransportConfig};
#[cfg(feature = "io")]
pub use wav::{Clip, Recording};

/// The earlier name of [`CallMedia`].
#[deprecated(note = "it is all the streams of a call, and is now named `CallMedia`")]
#[cfg(feature = "io")]
pub type Stream = CallMedia;

/// The earlier name of [`MediaConfig`].
#[deprecated(note = "it describes all the streams of a call, and is now named `MediaConfig`")]
#[cfg(feature = "io")]
pub type StreamConfig = MediaConfig;

/// The earlier name of [`media_config`].
#[cfg(all(feature = "io", feature = "sdp"))]
#[deprecated(note = "it is now named `media_config`")]
pub fn stream_config(agreement: &sip_core::sdp::Agreement, emergency: bool) -> Option<MediaConfig> {
    media_config(agreement, emergency)
}

/// Samples a second everywhere between a device and a codec: wideband mono.
#[cfg(feature = "io")]
const RATE: usize = 16_000;
/// Samples in a millisecond.
#[cfg(feature = "io")]
const MS: usize = RATE / 1000;
/// Samples in the 10 ms frame that voice processing works on.
#[cfg(feature = "io")]
const FRAME: usize = 10 * MS;

/// Makes `slot` hold something exactly while it is `needed`.
#[cfg(feature = "io")]
fn keep<T>(slot: &mut Option<T>, needed: bool, make: impl FnOnce() -> T) {
    if needed {
        slot.get_or_insert_with(make);
    } else {
        *slot = None;
    }
}
