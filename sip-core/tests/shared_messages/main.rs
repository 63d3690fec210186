//! Published messages and vectors from `../shared/data`.
#![cfg(test)]

use std::fs;
use std::path::PathBuf;

use serde_json::Value;
use sip_core::auth::{AkaKeys, Algorithm, Authorization};
use sip_core::emergency::{Action, AlternativeService};
use sip_core::message::{Message, Method, Part};

fn data(path: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../../shared/data").join(path)
}

fn read(path: &str) -> Message {
    Message::parse(&fs::read(data(path)).unwrap()).unwrap()
}

#[test]
fn every_valid_torture_message_is_read_and_written_back() {
    for (folder, count) in [("rfc4475", 13), ("rfc5118", 10)] {
        let files: Vec<_> =
            fs::read_dir(data(folder)).unwrap().map(|entry| entry.unwrap().path()).collect();
        assert_eq!(files.len(), count);
        for file in files {
            let message = Message::parse(&fs::read(&file).unwrap())
                .unwrap_or_else(|error| panic!("{file:?}: {error}"));
            message.validate().unwrap_or_else(|error| panic!("{file:?}: {error}"));
            let headers = message.headers();
            assert!(
                headers.list("Via").all(|via| via.parse::<sip_core::message::Via>().is_ok()),
                "{file:?}"
            );
            assert_eq!(
                headers.addresses("Contact").len(),
                headers.list("Contact").count(),
                "{file:?}"
            );
            let again = Message::parse(&message.to_bytes()).unwrap();
            assert_eq!(
                (again.to_bytes(), again.body()),
                (message.to_bytes(), message.body()),
                "{file:?}"
            );
        }
    }
}

#[test]
fn the_torture_messages_mean_what_their_rfcs_say() {
    let spaced = read("rfc4475/wsinv.dat");
    assert_eq!(
        (spaced.headers().list("Via").count(), spaced.headers().cseq()),
        (3, Some((9, Method::Invite)))
    );
    assert_eq!(spaced.headers().address("From").unwrap().name.as_deref(), Some("J Rosenberg \\\""));
    assert_eq!(spaced.headers().tag("To").as_deref(), Some("1918181833n"));
    assert!(read("rfc4475/dblreq.dat").body().is_empty());
    assert_eq!(read("rfc4475/esc02.dat").headers().addresses("Contact").len(), 2);
    let signed = read("rfc4475/mpart01.dat");
    let parts = Part::all(signed.headers(), signed.body()).unwrap();
    assert!(parts.len() == 2 && parts[0].content == b"Hello" && parts[1].content.contains(&0));
    for file in ["via-received-param-no-delim", "via-received-param-with-delim"] {
        let observed =
            read(&format!("rfc5118/{file}.dat")).headers().via().unwrap().observed().unwrap();
        assert_eq!(observed.ip().to_string(), "2001:db8::9:255");
    }
}

fn vectors(file: &str) -> Vec<Value> {
    serde_json::from_slice(&fs::read(data(file)).unwrap()).unwrap()
}

fn bytes<const N: usize>(set: &Value, name: &str) -> [u8; N] {
    hex::decode(set[name].as_str().unwrap()).unwrap().try_into().unwrap()
}

fn challenge(set: &Value, algorithm: Algorithm) -> sip_core::auth::AkaVector {
    let sqn = u64::from_str_radix(set["sqn"].as_str().unwrap(), 16).unwrap();
    AkaKeys::with_op(bytes(set, "k"), bytes(set, "op")).vector(
        algorithm,
        bytes(set, "rand"),
        sqn,
        bytes(set, "amf"),
    )
}

#[test]
fn milenage_gives_the_results_of_ts_35_207() {
    use base64::prelude::{BASE64_STANDARD, Engine};
    let sets = vectors("aka/milenage-ts35207.json");
    assert_eq!(sets.len(), 6);
    for set in &sets {
        assert_eq!(
            AkaKeys::with_op(bytes(set, "k"), bytes(set, "op")),
            AkaKeys::with_opc(bytes(set, "k"), bytes(set, "opc"))
        );
        let vector = challenge(set, Algorithm::AkaV1);
        assert_eq!(vector.password, bytes::<8>(set, "f2_res"));
        assert_eq!(
            BASE64_STANDARD.decode(vector.nonce).unwrap()[24..],
            bytes::<8>(set, "f1_mac_a")
        );
    }
}

#[test]
fn aka_digests_match_the_examples() {
    let (set, examples) =
        (&vectors("aka/milenage-ts35207.json")[0], vectors("aka/aka-digest-examples.json"));
    assert_eq!(examples.len(), 3);
    for example in examples {
        let names = ["username", "realm", "uri", "nonce", "algorithm", "qop", "nc", "cnonce"];
        let fields: Vec<_> = names
            .iter()
            .filter_map(|name| Some(format!("{name}={}", example.get(name)?)))
            .collect();
        let answer = Authorization::parse(&format!("Digest {}", fields.join(", "))).unwrap();
        let vector = challenge(set, answer.algorithm);
        assert_eq!(vector.nonce, example["nonce"]);
        assert_eq!(answer.expected(&vector.password, &Method::Register, b""), example["response"]);
    }
}

#[test]
fn our_380_body_fits_the_schema_and_both_published_forms_are_read() {
    for file in ["good-ims3gpp", "bad-ims3gpp-old-form", "bad-ims3gpp-action-before-reason"] {
        let text = fs::read_to_string(data(&format!("schemas/examples/{file}.xml"))).unwrap();
        let body = AlternativeService::parse(text.as_bytes()).unwrap();
        let action = Some(Action::EmergencyRegistration).filter(|_| text.contains("<action>"));
        assert!(body.emergency && body.action == action, "{file}");
    }
    let file = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join("380.xml");
    fs::write(
        &file,
        AlternativeService::emergency("A & <B>", Some(Action::EmergencyRegistration))
            .to_part()
            .content,
    )
    .unwrap();
    let xmllint = std::process::Command::new("xmllint")
        .args(["--noout", "--nonet", "--schema"])
        .arg(data("schemas/ims-3gpp.xsd"))
        .arg(file)
        .status();
    assert!(xmllint.unwrap().success());
}
