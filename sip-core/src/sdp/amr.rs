//! The format parameters of AMR and AMR-WB (RFC 4867 8).

use super::Codec;
use super::description::Section;

/// Whether the format is octet-aligned; `None` if it needs something that we lack.
pub(super) fn is_octet_aligned(stream: &Section, payload: u8, codec: Codec) -> Option<bool> {
    let is_on = |name| stream.format_parameter(payload, name).is_some_and(|value| value != 0);
    let channels = stream.of_payload("rtpmap", payload)?.split('/').nth(2);
    let has_modes = stream.format_text(payload, "mode-set").is_none()
        || !modes(stream, payload, codec).is_empty();
    let is_plain = !["crc", "robust-sorting", "interleaving"].into_iter().any(is_on);
    (is_plain && has_modes && channels.is_none_or(|count| count == "1"))
        .then(|| is_on("octet-align"))
}

/// The format's `mode-set`; empty if it has none, which allows every mode.
pub(super) fn modes(stream: &Section, payload: u8, codec: Codec) -> Vec<u8> {
    let count = if codec == Codec::AmrWb { 9 } else { 8 };
    let listed = stream.format_text(payload, "mode-set").unwrap_or_default().split(',');
    let listed: Vec<u8> = listed.filter_map(|mode| mode.trim().parse().ok()).collect();
    (0..count).filter(|mode| listed.contains(mode)).collect()
}

/// As TS 26.114 6.2.2.2 has it, from a sender of no redundancy.
pub(super) fn parameters(octet_aligned: bool, modes: &[u8]) -> String {
    let modes: Vec<_> = modes.iter().map(u8::to_string).collect();
    let mode_set =
        if modes.is_empty() { String::new() } else { format!("mode-set={};", modes.join(",")) };
    let packing = if octet_aligned { "octet-align=1;" } else { "" };
    format!("{packing}{mode_set}mode-change-capability=2;max-red=0")
}
