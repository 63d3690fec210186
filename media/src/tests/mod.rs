//! Sessions in virtual time, and the signal processing beneath them.

#[cfg(feature = "amr")]
mod amr;
mod bad_input;
mod bursts;
mod call;
mod files;
mod jitter_buffer;
mod networks;
mod signalling;
pub(crate) mod sound;
mod text;
#[cfg(feature = "dtls")]
mod traversal;
mod voice;

use crate::MediaKind;
use crate::session::{AUDIO_RTP, Channel};

const AUDIO_RTCP: Channel = Channel::Rtcp(MediaKind::Audio);
const TEXT_RTP: Channel = Channel::Rtp(MediaKind::Text);
