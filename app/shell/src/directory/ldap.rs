//! The connection to an LDAP server, with TLS wherever a password leaves the machine.

use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::time::Instant;

use percent_encoding::percent_decode_str;
use rustls::pki_types::ServerName;
use rustls::{ClientConnection, StreamOwned};
use sip_core::driver::Authorities;
use url::Url;

use super::ldap_session::Session;
use super::listing::Listing;
use super::{CONNECT_TIME, Login, READ_TIME, is_on_this_machine};
use mayday_model::directory::Problem;

pub(super) fn list(url: &Url, login: Option<Login>) -> Result<Listing, Problem> {
    let mut socket = connect(url)?;
    let starts_tls = url.scheme() == "ldap" && login.is_some() && !is_on_this_machine(url);
    if starts_tls {
        Session::new(&mut socket).start_tls()?;
    }
    let base: Vec<u8> = percent_decode_str(url.path().trim_start_matches('/')).collect();
    let login = login.as_ref().map(|login| (login.user, login.password.expose()));
    if starts_tls || url.scheme() == "ldaps" {
        Session::new(secure(socket, url)?).list(&base, login)
    } else {
        Session::new(socket).list(&base, login)
    }
}

/// A connection on which nothing is read after its time is up.
struct Socket {
    stream: TcpStream,
    opened: Instant,
}

impl Read for Socket {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let late = || io::Error::new(io::ErrorKind::TimedOut, "it takes too long");
        let left = READ_TIME.checked_sub(self.opened.elapsed()).ok_or_else(late)?;
        self.stream.set_read_timeout(Some(left))?;
        let read = self.stream.read(buffer);
        // Unix reports a read timeout as `WouldBlock`.
        read.map_err(|error| if error.kind() == io::ErrorKind::WouldBlock { late() } else { error })
    }
}

impl Write for Socket {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.stream.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.stream.flush()
    }
}

fn connect(url: &Url) -> io::Result<Socket> {
    let mut outcome = Err(io::Error::other("its name has no address"));
    for address in url.socket_addrs(|| Some(if url.scheme() == "ldaps" { 636 } else { 389 }))? {
        outcome = outcome.or_else(|_| TcpStream::connect_timeout(&address, CONNECT_TIME));
    }
    let stream = outcome?;
    stream.set_write_timeout(Some(CONNECT_TIME))?;
    Ok(Socket { stream, opened: Instant::now() })
}

fn secure(socket: Socket, url: &Url) -> io::Result<impl Read + Write + use<>> {
    let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']).to_owned();
    let name = ServerName::try_from(host).map_err(io::Error::other)?;
    let config = Authorities::default().client_config().ok_or(io::ErrorKind::Unsupported)?;
    Ok(StreamOwned::new(ClientConnection::new(config, name).map_err(io::Error::other)?, socket))
}
