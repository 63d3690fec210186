//! A TCP or TLS connection to a TURN server, which carries whole STUN messages and never blocks once it is open.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::Duration;

use rustls::pki_types::ServerName;
use rustls::{ClientConnection, StreamOwned};

use super::servers::{Protocol, TurnServer};
use crate::RelayFault;

const CONNECT_TIME: Duration = Duration::from_secs(4);
/// About a second of sound. What would wait longer is worth less than what comes after it.
const MAX_BACKLOG: usize = 12_000;
/// Bytes read in one turn, so that a flood cannot starve the sound.
const MAX_BURST: u64 = 65_536;
const STUN_HEADER: usize = 20;

trait Stream: Read + Write + Send {}
impl<T: Read + Write + Send> Stream for T {}

pub(super) struct Tunnel {
    stream: Box<dyn Stream>,
    unsent: Vec<u8>,
    unread: Vec<u8>,
    closed: bool,
}

impl Tunnel {
    /// Blocks until it is open.
    pub(super) fn open(server: &TurnServer, address: SocketAddr) -> Result<Self, RelayFault> {
        let stream = connect(server, address).map_err(|error| {
            tracing::info!(?server, %error, "cannot connect to the TURN server");
            match error.get_ref().and_then(|inner| inner.downcast_ref()) {
                Some(rustls::Error::InvalidCertificate(_)) => RelayFault::Certificate,
                _ => RelayFault::Unreachable,
            }
        })?;
        Ok(Self { stream, unsent: Vec::new(), unread: Vec::new(), closed: false })
    }

    pub(super) fn is_closed(&self) -> bool {
        self.closed
    }

    pub(super) fn write(&mut self, messages: impl Iterator<Item = Vec<u8>>) {
        for message in messages {
            if self.unsent.len() < MAX_BACKLOG {
                self.unsent.extend(message);
            }
        }
        let mut write = || {
            if !self.unsent.is_empty() {
                let written = self.stream.write(&self.unsent)?;
                self.unsent.drain(..written);
            }
            self.stream.flush()
        };
        self.closed |= write().is_err_and(|error| !is_passing(&error));
    }

    /// The messages that have arrived whole.
    pub(super) fn read(&mut self) -> Vec<Vec<u8>> {
        self.closed |= match (&mut self.stream).take(MAX_BURST).read_to_end(&mut self.unread) {
            Ok(length) => (length as u64) < MAX_BURST,
            Err(error) => !is_passing(&error),
        };
        let (mut messages, mut rest) = (Vec::new(), self.unread.as_slice());
        while let [_, _, high, low, ..] = *rest
            && let length = STUN_HEADER + usize::from(u16::from_be_bytes([high, low]))
            && let Some((message, after)) = rest.split_at_checked(length)
        {
            messages.push(message.to_vec());
            rest = after;
        }
        self.unread = rest.to_vec();
        messages
    }
}

fn connect(server: &TurnServer, address: SocketAddr) -> io::Result<Box<dyn Stream>> {
    let mut stream = TcpStream::connect_timeout(&address, CONNECT_TIME)?;
    stream.set_nodelay(true)?;
    if server.protocol != Protocol::Tls {
        stream.set_nonblocking(true)?;
        return Ok(Box::new(stream));
    }
    let settings = server.tls.as_ref().and_then(|settings| settings());
    let untrusted = rustls::Error::from(rustls::CertificateError::UnknownIssuer);
    let settings = settings.ok_or(io::Error::other(untrusted))?;
    let name = ServerName::try_from(server.host.name.clone()).map_err(io::Error::other)?;
    let mut tls = ClientConnection::new(settings, name).map_err(io::Error::other)?;
    stream.set_read_timeout(Some(CONNECT_TIME))?;
    while tls.is_handshaking() {
        tls.complete_io(&mut stream)?;
    }
    stream.set_nonblocking(true)?;
    Ok(Box::new(StreamOwned::new(tls, stream)))
}

fn is_passing(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted)
}
