//! `mayday call 112` against a PSAP on loopback that answers and then stays silent.

use std::io::Write;
use std::net::{SocketAddr, UdpSocket};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

const SDP: &str = "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n\
                   m=audio 9 RTP/AVP 8\r\n";

struct Psap {
    socket: UdpSocket,
    phone: Child,
}

impl Drop for Psap {
    fn drop(&mut self) {
        _ = self.phone.kill();
        _ = self.phone.wait();
    }
}

impl Psap {
    /// Has the phone call, answers, and gives the phone's address.
    fn answer(home: &Path) -> (Self, SocketAddr) {
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        socket.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
        let proxy = format!("sip:{};transport=udp", socket.local_addr().unwrap());
        let phone = Command::new(env!("CARGO_BIN_EXE_mayday"))
            .args(["call", "112", "--no-devices", "--proxy", &proxy])
            .env("MAYDAY_HOME", home)
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let psap = Self { socket, phone };
        let (invite, address) = psap.receive("INVITE");
        let head = invite.lines().filter_map(|line| match line.split_once(':')?.0 {
            "Via" | "From" | "Call-ID" | "CSeq" => Some(format!("{line}\r\n")),
            "To" => Some(format!("{line};tag=psap\r\n")),
            _ => None,
        });
        psap.send(address, &format!("SIP/2.0 200 OK\r\n{}", String::from_iter(head)));
        psap.receive("ACK");
        (psap, address)
    }

    fn send(&self, to: SocketAddr, head: &str) {
        let (own, length) = (self.socket.local_addr().unwrap(), SDP.len());
        let text = format!(
            "{head}Contact: <sip:{own}>\r\nContent-Type: application/sdp\r\n\
             Content-Length: {length}\r\n\r\n{SDP}"
        );
        self.socket.send_to(text.as_bytes(), to).unwrap();
    }

    fn receive(&self, start: &str) -> (String, SocketAddr) {
        let mut buffer = [0; 8192];
        loop {
            let (length, from) = self.socket.recv_from(&mut buffer).unwrap();
            if buffer[..length].starts_with(start.as_bytes()) {
                return (String::from_utf8_lossy(&buffer[..length]).into_owned(), from);
            }
        }
    }
}

fn history(home: &Path) -> String {
    let mut command = Command::new(env!("CARGO_BIN_EXE_mayday"));
    String::from_utf8(command.arg("history").env("MAYDAY_HOME", home).output().unwrap().stdout)
        .unwrap()
}

#[test]
fn a_marked_callback_is_answered_beside_a_call_that_has_gone_silent() {
    let home = tempfile::tempdir().unwrap();
    let (psap, phone) = Psap::answer(home.path());
    let own = psap.socket.local_addr().unwrap();
    // The phone is rightly busy until it has noticed the silence.
    let is_ringing = (0..60).any(|number| {
        std::thread::sleep(Duration::from_millis(500));
        let invite = format!(
            "INVITE sip:anonymous@{phone} SIP/2.0\r\nVia: SIP/2.0/UDP {own};branch=z9hG4bK{number}\r\n\
             From: <sip:psap@{own}>;tag=1\r\nTo: <sip:anonymous@{phone}>\r\nCall-ID: back{number}\r\n\
             CSeq: 1 INVITE\r\nPriority: psap-callback\r\n"
        );
        psap.send(phone, &invite);
        psap.receive("SIP/2.0").0.starts_with("SIP/2.0 180")
    });
    assert!(is_ringing && psap.receive("SIP/2.0 200").0.contains("Call-ID: back"));
}

#[test]
fn after_a_kill_the_next_start_says_that_the_call_was_cut_off() {
    let home = tempfile::tempdir().unwrap();
    let psap = Psap::answer(home.path());
    assert!((0..100).any(|_| {
        std::thread::sleep(Duration::from_millis(100));
        history(home.path()).contains("unfinished")
    }));
    drop(psap);
    let lab = mayday_lab::Options::new(mayday_lab::Scenario::find("normal").unwrap());
    let lab = mayday_lab::Lab::start(lab, |_| ()).unwrap();
    let arguments = format!("call --test --proxy {} --no-devices --duration 1 --json", lab.proxy());
    for is_told in [true, false] {
        let run = crate::mayday(home.path(), &arguments);
        let told = run.all("warning").iter().any(|each| each["kind"] == "call_interrupted");
        assert_eq!(told, is_told, "{:?}", run.events);
    }
    assert!(history(home.path()).contains("interrupted"));
}

#[test]
fn a_typed_line_answers_a_message_in_a_call_that_has_no_real_time_text() {
    let home = tempfile::tempdir().unwrap();
    let (mut psap, phone) = Psap::answer(home.path());
    let own = psap.socket.local_addr().unwrap();
    let question = format!(
        "MESSAGE sip:anonymous@{phone} SIP/2.0\r\nVia: SIP/2.0/UDP {own};branch=z9hG4bKm\r\n\
         From: <sip:desk@{own}>;tag=1\r\nTo: <sip:anonymous@{phone}>\r\nCall-ID: text\r\n\
         CSeq: 1 MESSAGE\r\nContent-Type: text/plain\r\n\r\nWhich floor?"
    );
    psap.socket.send_to(question.as_bytes(), phone).unwrap();
    psap.phone.stdin.as_mut().unwrap().write_all(b"3\n").unwrap();
    let (reply, _) = psap.receive("MESSAGE sip:desk@");
    assert!(reply.ends_with("\r\n\r\n3"), "{reply}");
}
