//! One phone for each home folder. A second start hands its number to the first.
//!
//! The first holds a lock on one file, and names a loopback port and a token in another that only
//! the user can read. That works alike on every system, and a crash leaves nothing stale.

use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, Shutdown, TcpListener, TcpStream};
use std::path::Path;
use std::time::Duration;

use crate::store::write_atomically;
use crate::sync::detach;

const PATIENCE: Duration = Duration::from_millis(500);
const MAX_REQUEST: u64 = 4096;

pub(crate) enum Instance {
    /// This process is to be the phone. It stays the first while it holds the file.
    First(Option<File>),
    /// The running phone has taken over.
    Second,
}

/// Whatever goes wrong, a phone opens: two windows are better than none.
pub(crate) fn claim(
    folder: &Path,
    number: &str,
    on_request: impl Fn(String) + Send + 'static,
) -> Instance {
    let address = folder.join("window.address");
    let lock = fs::create_dir_all(folder)
        .and_then(|()| File::options().append(true).create(true).open(folder.join("window.lock")));
    let Ok(lock) = lock else { return Instance::First(None) };
    if let Err(TryLockError::WouldBlock) = lock.try_lock() {
        // The first may be only just starting.
        let handed_over = (0..4).any(|attempt| {
            std::thread::sleep(Duration::from_millis(50) * attempt);
            hand_over(&address, number).is_ok()
        });
        return if handed_over { Instance::Second } else { Instance::First(None) };
    }
    detach("instance", move || {
        serve(&address, on_request).unwrap_or_else(
            |error| tracing::warn!(%error, "a second start will open a second window"),
        );
    });
    Instance::First(Some(lock))
}

fn hand_over(address: &Path, number: &str) -> io::Result<()> {
    let address = fs::read_to_string(address)?;
    let (port, token) = address.split_once(' ').ok_or(io::ErrorKind::InvalidData)?;
    let port: u16 = port.parse().map_err(io::Error::other)?;
    let mut stream = TcpStream::connect_timeout(&(Ipv4Addr::LOCALHOST, port).into(), PATIENCE)?;
    stream.set_read_timeout(Some(PATIENCE))?;
    write!(stream, "{token}{}", number.chars().take(1000).collect::<String>())?;
    stream.shutdown(Shutdown::Write)?;
    stream.read_exact(&mut [0])
}

fn serve(address: &Path, on_request: impl Fn(String)) -> io::Result<()> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    let token = uuid::Uuid::new_v4().to_string();
    write_atomically(address, format!("{} {token}", listener.local_addr()?.port()).as_bytes())?;
    loop {
        let (mut stream, _) = listener.accept()?;
        let mut request = String::new();
        let read = stream
            .set_read_timeout(Some(PATIENCE))
            .and_then(|()| (&stream).take(MAX_REQUEST).read_to_string(&mut request));
        if let Some(number) = request.strip_prefix(&token).filter(|_| read.is_ok()) {
            on_request(number.to_owned());
            stream.write_all(b"\n").ok();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_second_start_hands_its_number_to_the_first() {
        let folder = tempfile::tempdir().unwrap();
        let (sender, requests) = std::sync::mpsc::channel();
        let first = claim(folder.path(), "", move |number| sender.send(number).unwrap());
        assert!(matches!(first, Instance::First(Some(_))));
        while !folder.path().join("window.address").exists() {
            std::thread::yield_now();
        }
        assert!(matches!(claim(folder.path(), "tel:+15555550123", |_| ()), Instance::Second));
        assert_eq!(requests.recv().unwrap(), "tel:+15555550123");

        drop(first);
        assert!(matches!(claim(folder.path(), "", |_| ()), Instance::First(Some(_))));
    }
}
