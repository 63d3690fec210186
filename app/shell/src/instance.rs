//! One phone for each home folder. A second start hands its number to the first, and
//! `mayday remote` its command.
//!
//! All of it lies in a folder that only the user can enter: a lock that the first holds, so that a
//! crash leaves nothing stale, and its socket. On Windows, or where the path is too long for a
//! socket, a loopback port stands in, and a token in that folder keeps other users out.

use std::fs::{self, File, TryLockError};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
#[cfg(unix)]
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::Path;
use std::time::Duration;

use mayday_store::open_private;
use mayday_task::detach;

const PATIENCE: Duration = Duration::from_secs(2);
const MAX_LINE: u64 = 16 * 1024;
/// Starts a command. No number holds a control character, so no link can pass for one.
const COMMAND_MARK: char = '\t';

#[derive(Debug, PartialEq, Eq)]
pub enum Request {
    /// Raise the window, with this number if there is one.
    Raise(String),
    Remote(String),
}

pub enum Instance {
    /// This process is to be the phone. It stays the first while it holds the file.
    First(Option<File>),
    /// The running phone has taken over.
    Second,
}

/// `on_request` gives a line to answer with, or none if there is no window any more. Whatever goes
/// wrong, a phone opens: two windows are better than none.
pub fn claim(
    data: &Path,
    number: &str,
    on_request: impl Fn(Request) -> Option<String> + Send + 'static,
) -> Instance {
    let folder = data.join("window");
    let Ok(lock) = open_private(&folder.join("lock")) else { return Instance::First(None) };
    // The first may be only just starting, or quitting.
    for attempt in 0..6 {
        std::thread::sleep(Duration::from_millis(50) * attempt);
        if !matches!(lock.try_lock(), Err(TryLockError::WouldBlock)) {
            detach("instance", move || {
                serve(&folder, on_request).unwrap_or_else(
                    |error| tracing::warn!(%error, "a second start will open a second window"),
                );
            });
            return Instance::First(Some(lock));
        }
        let number: String = number.chars().filter(|c| !c.is_control()).take(1000).collect();
        match hand_over(&folder, &number) {
            Ok(_) => return Instance::Second,
            Err(error) if is_timeout(&error) => break,
            Err(_) => {}
        }
    }
    Instance::First(None)
}

/// Gives the running window a command, and returns its answer.
pub fn command(data: &Path, command: &str) -> io::Result<String> {
    hand_over(&data.join("window"), &format!("{COMMAND_MARK}{command}"))
}

fn is_timeout(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut)
}

fn hand_over(folder: &Path, request: &str) -> io::Result<String> {
    #[cfg(unix)]
    if let Ok(stream) = UnixStream::connect(folder.join("socket")) {
        stream.set_read_timeout(Some(PATIENCE))?;
        return ask(stream, "", request);
    }
    let address = fs::read_to_string(folder.join("port"))?;
    let (port, token) = address.split_once(' ').ok_or(io::ErrorKind::InvalidData)?;
    let port: u16 = port.parse().map_err(io::Error::other)?;
    let stream = TcpStream::connect_timeout(&(Ipv4Addr::LOCALHOST, port).into(), PATIENCE)?;
    stream.set_read_timeout(Some(PATIENCE))?;
    ask(stream, token, request)
}

fn ask(mut stream: impl Read + Write, token: &str, request: &str) -> io::Result<String> {
    stream.write_all(format!("{token}{request}\n").as_bytes())?;
    read_line(stream)
}

fn read_line(stream: impl Read) -> io::Result<String> {
    let mut line = String::new();
    BufReader::new(stream.take(MAX_LINE)).read_line(&mut line)?;
    Ok(line.strip_suffix('\n').ok_or(io::ErrorKind::UnexpectedEof)?.to_owned())
}

fn serve(folder: &Path, on_request: impl Fn(Request) -> Option<String>) -> io::Result<()> {
    for left_over in ["socket", "port"] {
        _ = fs::remove_file(folder.join(left_over));
    }
    #[cfg(unix)]
    if let Ok(listener) = UnixListener::bind(folder.join("socket")) {
        loop {
            let (stream, _) = listener.accept()?;
            let patient = stream.set_read_timeout(Some(PATIENCE));
            _ = patient.and_then(|()| answer(stream, "", &on_request));
        }
    }
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    let token = uuid::Uuid::new_v4().to_string();
    let address = format!("{} {token}", listener.local_addr()?.port());
    mayday_store::write_atomically(&folder.join("port"), address.as_bytes())?;
    loop {
        let (stream, _) = listener.accept()?;
        let patient = stream.set_read_timeout(Some(PATIENCE));
        _ = patient.and_then(|()| answer(stream, &token, &on_request));
    }
}

fn answer(
    mut stream: impl Read + Write,
    token: &str,
    on_request: impl Fn(Request) -> Option<String>,
) -> io::Result<()> {
    let line = read_line(&mut stream)?;
    let request = line.strip_prefix(token).map(|rest| match rest.strip_prefix(COMMAND_MARK) {
        Some(command) => Request::Remote(command.to_owned()),
        None => Request::Raise(rest.to_owned()),
    });
    request
        .and_then(on_request)
        .map_or(Ok(()), |answer| stream.write_all(format!("{answer}\n").as_bytes()))
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc::{self, Receiver};

    use super::*;

    fn start_first(data: &Path) -> (Instance, Receiver<Request>) {
        let (sender, requests) = mpsc::channel();
        let first =
            claim(data, "", move |request| sender.send(request).ok().map(|()| "done".into()));
        assert!(matches!(first, Instance::First(Some(_))));
        while !["socket", "port"].iter().any(|name| data.join("window").join(name).exists()) {
            std::thread::yield_now();
        }
        (first, requests)
    }

    #[test]
    fn a_second_start_hands_its_number_to_the_first_while_that_has_a_window() {
        let home = tempfile::tempdir().unwrap();
        for data in [home.path().join("short"), home.path().join("long".repeat(30))] {
            let (first, requests) = start_first(&data);
            assert!(matches!(claim(&data, "+15555550123", |_| None), Instance::Second));
            assert_eq!(requests.recv().unwrap(), Request::Raise("+15555550123".into()));
            assert_eq!(command(&data, "mute").unwrap(), "done");
            assert_eq!(requests.recv().unwrap(), Request::Remote("mute".into()));
            claim(&data, "\tanswer", |_| None);
            assert_eq!(requests.recv().unwrap(), Request::Raise("answer".into()));

            drop(requests);
            assert!(matches!(claim(&data, "", |_| None), Instance::First(None)));
            drop(first);
            assert!(matches!(claim(&data, "", |_| None), Instance::First(Some(_))));
        }
    }

    #[cfg(unix)]
    #[test]
    fn the_socket_is_the_users_alone() {
        use std::os::unix::fs::{FileTypeExt, PermissionsExt};

        let home = tempfile::tempdir().unwrap();
        let _first = start_first(home.path());
        let folder = home.path().join("window");
        assert_eq!(folder.metadata().unwrap().permissions().mode() & 0o777, 0o700);
        assert!(folder.join("socket").metadata().unwrap().file_type().is_socket());
        assert!(!folder.join("port").exists());
    }

    #[test]
    fn the_port_takes_no_request_without_the_token() {
        let home = tempfile::tempdir().unwrap();
        let data = home.path().join("long".repeat(30));
        let (_first, requests) = start_first(&data);
        let address = fs::read_to_string(data.join("window/port")).unwrap();
        let port: u16 = address.split_once(' ').unwrap().0.parse().unwrap();
        let stream = TcpStream::connect((Ipv4Addr::LOCALHOST, port)).unwrap();
        assert!(ask(stream, "another token", "200").is_err());
        assert!(requests.try_recv().is_err());
    }
}
