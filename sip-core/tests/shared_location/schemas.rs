//! What we write, against xmllint; what others wrote, against our reader.

use std::io::Write;
use std::process::{Command, Stdio};

use fastrand::Rng;
use sip_core::location::{Civic, Location, Position};

use super::DATA;

fn validate(document: &[u8]) -> Result<(), String> {
    let mut xmllint = Command::new("xmllint")
        .args(["--noout", "--nonet", "--schema", &format!("{DATA}/schemas/pidf-lo.xsd"), "-"])
        .stdin(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .expect("xmllint is installed");
    xmllint.stdin.take().unwrap().write_all(document).unwrap();
    let output = xmllint.wait_with_output().unwrap();
    output.status.success().then_some(()).ok_or(String::from_utf8_lossy(&output.stderr).into())
}

fn example(name: &str) -> Vec<u8> {
    std::fs::read(format!("{DATA}/schemas/examples/{name}.xml")).unwrap()
}

fn any_location(rng: &mut Rng) -> Location {
    let mut civic = Civic::from_pairs([("country", "at")]).unwrap();
    for key in Civic::KEYS.iter().skip(1) {
        let awkward = ['<', '&', '"', '\'', ']', '>', '\0', '\r', ' ', 'ü', '\u{ffff}'];
        let text: String = (0..rng.usize(..8))
            .map(|_| if rng.bool() { rng.char(..) } else { rng.choice(awkward).unwrap() })
            .collect();
        civic.set(key, &text).unwrap();
    }
    let scale = 10f64.powi(-rng.i32(0..10));
    let point =
        Position::new((rng.f64() - 0.5) * 180.0 * scale, (rng.f64() - 0.5) * 360.0).unwrap();
    let position = point.with_radius(if rng.bool() { 0.0 } else { rng.f64() * 1e7 * scale }).ok();
    let location = match rng.u8(..3) {
        0 => Location::new(position, None),
        1 => Location::new(None, Some(civic)),
        _ => Location::new(position, Some(civic)),
    };
    let time = jiff::Timestamp::from_second(rng.i64(0..4_000_000_000)).unwrap();
    location.unwrap().with_method("GPS").with_provided_by("A & B").with_timestamp(time)
}

#[test]
fn every_document_that_we_write_is_valid_and_reads_back() {
    assert!(validate(&example("bad-civic-order")).is_err(), "xmllint is not validating");
    let mut rng = Rng::with_seed(112);
    for _ in 0..200 {
        let location = any_location(&mut rng);
        let entity = rng.choice(["sip:a&b@example.com", "sip:a@[2001:db8::1]", "tel:+15550123"]);
        let document = location.to_pidf(entity.unwrap()).unwrap();
        assert_eq!(validate(document.as_bytes()), Ok(()), "{document}");
        assert_eq!(Location::from_pidf(document.as_bytes()), Ok(location), "{document}");
    }
}

#[test]
fn the_examples_of_the_rfcs_are_read() {
    let read = |name| Location::from_pidf(&example(name));
    let circle = read("good-rfc5491-circle").unwrap().position().unwrap();
    assert_eq!(circle.to_geo_uri(), "geo:42.5463,-73.2512;u=850.24");
    let both = read("good-rfc6442-civic").unwrap();
    assert_eq!((both.method(), both.civic().unwrap().get("HNO")), (Some("802.11"), Some("3913")));
    assert!(read("undetected-latitude-out-of-range").is_err());
}
