//! One TCP or TLS connection, as a task of its own so that a stalled peer holds up nothing else.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::sync::mpsc;
use tokio::time::timeout;

use super::{Capture, ServerIdentity, sockets, tls};
use crate::message::{Frame, Framer};
use crate::net::{Flow, FlowError, Input, Transport};
use crate::transaction::TIMEOUT;

/// Long enough for three SYNs. Later ones come so far apart that a new connection is quicker.
const CONNECT_TIME: Duration = Duration::from_secs(4);
/// Windows waits up to 10 s for a revocation list, which never comes on an isolated network.
const HANDSHAKE_TIME: Duration = Duration::from_secs(if cfg!(windows) { 15 } else { 10 });
/// A peer that lets this many messages pile up is not reading.
const QUEUE: usize = 256;

pub(super) struct Report {
    pub serial: u64,
    pub input: Input,
}

pub(super) enum Origin {
    Outgoing { source: SocketAddr, tls: tls::Client },
    Accepted { stream: TcpStream, tls: Option<ServerIdentity> },
}

/// The driver's handle. Dropping it closes the connection, after what is queued has been written.
pub(super) struct Connection {
    pub serial: u64,
    pub accepted: bool,
    pub local: Option<SocketAddr>,
    queue: mpsc::Sender<Vec<u8>>,
}

impl Connection {
    pub(super) fn start(
        serial: u64,
        flow: Flow,
        origin: Origin,
        reporter: mpsc::Sender<Report>,
        capture: Option<Capture>,
    ) -> (Self, impl Future<Output = ()> + use<>) {
        let (queue, queued) = mpsc::channel(QUEUE);
        let accepted = matches!(origin, Origin::Accepted { .. });
        let task = Task { serial, flow, accepted, reporter, capture };
        (Self { serial, accepted, local: None, queue }, task.run(origin, queued))
    }

    pub(super) fn send(&self, bytes: Vec<u8>) -> Result<(), FlowError> {
        self.queue.try_send(bytes).map_err(|error| {
            tracing::info!(%error, "a connection takes no more messages");
            FlowError::Closed
        })
    }
}

trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

struct Task {
    serial: u64,
    flow: Flow,
    accepted: bool,
    reporter: mpsc::Sender<Report>,
    capture: Option<Capture>,
}

impl Task {
    async fn run(self, origin: Origin, queued: mpsc::Receiver<Vec<u8>>) {
        let error = match self.establish(origin).await {
            Ok((stream, local)) => {
                tracing::info!(flow = %self.flow, %local, self.accepted, "connection open");
                self.report(Input::Opened { flow: self.flow.clone(), local }).await;
                let (reader, writer) = tokio::io::split(stream);
                let outcome = tokio::select! {
                    outcome = self.read(reader, local) => outcome.map(|()| "the peer"),
                    outcome = self.write(writer, local, queued) => outcome.map(|()| "us"),
                };
                match outcome {
                    Ok(by) => tracing::info!(flow = %self.flow, by, "connection closed"),
                    Err(error) => tracing::info!(flow = %self.flow, %error, "connection lost"),
                }
                FlowError::Closed
            }
            Err(error) => error,
        };
        self.report(Input::Closed { flow: self.flow.clone(), error }).await;
    }

    async fn establish(&self, origin: Origin) -> Result<(Box<dyn Stream>, SocketAddr), FlowError> {
        let (stream, client, server) = match origin {
            Origin::Accepted { stream, tls } => (stream, None, tls),
            Origin::Outgoing { source, tls } => {
                let connecting = timeout(CONNECT_TIME, sockets::connect(source, self.flow.remote));
                let connected =
                    connecting.await.map_err(self.failed("connect", FlowError::Silent))?;
                let tls = Some(tls).filter(|_| self.flow.transport == Transport::Tls);
                (connected.map_err(self.failed("connect", FlowError::Unreachable))?, tls, None)
            }
        };
        let local = stream.local_addr().map_err(self.failed("connect", FlowError::Closed))?;
        let local = sockets::canonical(local);
        _ = stream.set_nodelay(true);
        let handshake = async {
            let stream: Box<dyn Stream> = match (client, server) {
                (Some(client), _) => match client.connect(&self.flow, stream).await {
                    Ok(stream) => Box::new(stream),
                    Err((error, Some(rejection))) => {
                        self.report(Input::CertificateRejected(rejection)).await;
                        return Err(error);
                    }
                    Err((error, None)) => return Err(error),
                },
                (_, Some(server)) => Box::new(server.accept(stream).await?),
                _ => Box::new(stream),
            };
            Ok((stream, local))
        };
        timeout(HANDSHAKE_TIME, handshake)
            .await
            .map_err(self.failed("handshake", FlowError::Silent))?
    }

    /// Logs the system's own error, which `kind` is too coarse to carry.
    fn failed<E: std::fmt::Display>(
        &self,
        step: &'static str,
        kind: FlowError,
    ) -> impl FnOnce(E) -> FlowError {
        move |error| {
            tracing::info!(flow = %self.flow, step, %error, "no connection");
            kind
        }
    }

    /// Ends when the peer closes, or sends what cannot be framed.
    async fn read(&self, mut reader: impl AsyncRead + Unpin, local: SocketAddr) -> io::Result<()> {
        let (mut framer, mut buffer) = (Framer::default(), vec![0; 8192]);
        // A stranger who connects and sends nothing must not hold one of our limited connections.
        let mut first_message_by = self.accepted.then(|| tokio::time::Instant::now() + TIMEOUT);
        loop {
            let reading = reader.read(&mut buffer);
            let length = match first_message_by {
                Some(deadline) => tokio::time::timeout_at(deadline, reading).await??,
                None => reading.await?,
            };
            if length == 0 {
                return Ok(());
            }
            framer.push(buffer.get(..length).unwrap_or_default());
            while let Some(frame) = framer.pop().map_err(io::Error::other)? {
                first_message_by = None;
                let bytes = match frame {
                    Frame::Message(bytes) => bytes,
                    Frame::Crlf => b"\r\n".to_vec(),
                };
                self.report(Input::Received { flow: self.flow.clone(), local, bytes }).await;
            }
        }
    }

    /// Ends when the handle is dropped, or the peer has stopped reading.
    async fn write(
        &self,
        mut writer: impl AsyncWrite + Unpin,
        local: SocketAddr,
        mut queued: mpsc::Receiver<Vec<u8>>,
    ) -> io::Result<()> {
        while let Some(bytes) = queued.recv().await {
            if let Some(capture) = &self.capture {
                capture.record(self.flow.transport, local, self.flow.remote, &bytes);
            }
            let writing = async {
                writer.write_all(&bytes).await?;
                writer.flush().await
            };
            timeout(TIMEOUT, writing).await??;
        }
        timeout(TIMEOUT, writer.shutdown()).await?
    }

    async fn report(&self, input: Input) {
        _ = self.reporter.send(Report { serial: self.serial, input }).await;
    }
}
