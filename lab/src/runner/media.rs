//! The PSAP's sound and text, on real sockets.

use std::collections::HashMap;
use std::net::IpAddr;
use std::time::Duration;

use mayday_media::{CallMedia, EchoConfig, Error, MediaConfig, Ports, StreamEvent};
use sip_core::sdp;
use tokio::sync::mpsc;

/// Played before the echo starts, so that a caller hears something without speaking.
const TONE: Duration = Duration::from_millis(500);

pub(super) struct Streams {
    ip: IpAddr,
    streams: HashMap<u64, CallMedia>,
    typed: mpsc::Sender<(u64, String)>,
    /// The packets that each stopped stream had received, until its call's end is reported.
    pub(super) received: HashMap<u64, u64>,
}

impl Streams {
    /// What callers type goes to `typed`.
    pub(super) fn new(ip: IpAddr, typed: mpsc::Sender<(u64, String)>) -> Self {
        Self { ip, streams: HashMap::new(), typed, received: HashMap::new() }
    }

    pub(super) fn bind(&mut self, call: u64) -> Result<sdp::Ports, Error> {
        let (ports, typed) = (Ports::bind(self.ip)?, self.typed.clone());
        let numbers = ports.for_sdp();
        let mut echo = EchoConfig::default();
        echo.tone = TONE;
        let stream = CallMedia::echo(ports, echo, move |event| {
            if let StreamEvent::Text(text) = event {
                _ = typed.try_send((call, text));
            }
        })?;
        self.streams.insert(call, stream);
        Ok(numbers)
    }

    pub(super) fn start(&self, call: u64, config: &MediaConfig) -> Result<(), Error> {
        self.streams.get(&call).map_or(Ok(()), |stream| stream.configure(config))
    }

    pub(super) fn type_text(&self, call: u64, text: &str) -> Result<(), Error> {
        self.streams.get(&call).map_or(Ok(()), |stream| stream.send_text(text))
    }

    pub(super) fn stop(&mut self, call: u64) {
        self.received.extend(
            self.streams.remove(&call).map(|stream| (call, stream.stats().packets_received)),
        );
    }
}
