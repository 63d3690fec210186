//! What ten times the input costs in time and memory, just under the limit on a message's size.
#![allow(clippy::unwrap_used, clippy::panic, reason = "a benchmark may stop, as a test does")]

#[path = "../tests/agent/rig.rs"]
#[allow(dead_code, reason = "the tests use the rest")]
mod rig;

use std::hint::black_box;
use std::time::Instant;

use rig::{HAS_SDP, Rig, SDP};
use sip_core::emergency::AlternativeService;
use sip_core::location::Location;
use sip_core::message::Framer;
use sip_core::ua::Profile;

const LARGE: usize = 120_000;

/// Different pieces, `size` bytes in all.
fn fill(size: usize, piece: impl Fn(usize) -> String) -> String {
    (0..size / piece(100_000).len()).map(|n| piece(100_000 + n)).collect()
}

/// A whole user agent receives a call with this header and body.
fn invite(header: String, body: String) -> Box<dyn Fn()> {
    Box::new(move || {
        Rig::registered(Profile::Sip).request(
            "INVITE sip:alice@198.51.100.7:5062",
            &[&header],
            &body,
        );
    })
}

fn header(start: &str, rest: String) -> Box<dyn Fn()> {
    invite(format!("{HAS_SDP}\r\n{start}{rest}"), SDP.into())
}

fn sdp(rest: String) -> Box<dyn Fn()> {
    invite(HAS_SDP.into(), format!("{SDP}{rest}"))
}

fn xml(content: String) -> Box<dyn Fn()> {
    let document = format!("<a>{content}</a>").into_bytes();
    Box::new(move || {
        drop(black_box((Location::from_pidf(&document), AlternativeService::parse(&document))));
    })
}

fn trickle(size: usize) -> Box<dyn Fn()> {
    let message =
        format!("BYE sip:a SIP/2.0\r\nA: {0}\r\nl: {1}\r\n\r\n{0}", "a".repeat(size / 2), size / 2);
    Box::new(move || {
        let mut framer = Framer::default();
        for byte in message.as_bytes().chunks(1) {
            framer.push(byte);
            black_box(framer.pop().unwrap());
        }
    })
}

/// The best time in milliseconds, and the peak of allocated bytes.
fn cost(work: &dyn Fn()) -> (f64, f64) {
    let time = |_| {
        let began = Instant::now();
        work();
        began.elapsed()
    };
    let best = (0..9).map(time).min().unwrap();
    (best.as_secs_f64() * 1000.0, allocation_counter::measure(work).bytes_max as f64)
}

fn main() {
    type Shape = fn(usize) -> Box<dyn Fn()>;
    let shapes: [(&str, Shape); 11] = [
        ("Folded lines", |size| header("Subject: a", fill(size, |_| "\r\n a".into()))),
        ("Parameters", |size| header("Via: SIP/2.0/UDP a", fill(size, |n| format!(";p{n}=1")))),
        ("Via values", |size| {
            header("Via: SIP/2.0/UDP a", fill(size, |n| format!(",SIP/2.0/UDP h{n}")))
        }),
        ("Routes", |size| {
            header("Record-Route: <sip:a>", fill(size, |n| format!(",<sip:h{n};lr>")))
        }),
        ("Option tags", |size| header("Require: timer", fill(size, |n| format!(",t{n}")))),
        ("Near misses of a boundary", |size| {
            let body = format!("--bb\r\n\r\n{}\r\n--bb--", fill(size, |_| "\r\n--b".into()));
            invite("Content-Type: multipart/mixed;boundary=bb".into(), body)
        }),
        ("SDP attributes", |size| sdp(fill(size, |n| format!("a=x{n}:{}\r\n", "y".repeat(240))))),
        ("SDP lines", |size| sdp(fill(size, |n| format!("b=x{n}:1\r\n")))),
        ("XML elements", |size| xml(fill(size, |n| format!("<b c='{n}'/>")))),
        ("XML references", |size| xml(fill(size, |_| "&amp;".into()))),
        ("TCP, a byte at a time", trickle),
    ];
    println!("| Input | At 120 kB | Time, against 12 kB | Memory |\n|---|---|---|---|");
    for (name, shape) in shapes {
        let (small, large) = (cost(&shape(LARGE / 10)), cost(&shape(LARGE)));
        let (time, memory) = (large.0 / small.0, large.1 / small.1);
        println!("| {name} | {:.2} ms | {time:.1} × | {memory:.1} × |", large.0);
    }
}
