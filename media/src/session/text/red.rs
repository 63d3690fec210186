//! The payload that repeats earlier blocks before a new one (RFC 2198).

const MORE: u8 = 0x80;
const MAX_AGE: u32 = 0x3fff;
const LENGTH_MASK: u32 = 0x3ff;

/// `earlier` holds each repeated block with its age in timestamp units, the oldest first.
pub(super) fn write(payload_type: u8, earlier: &[(u32, &[u8])], primary: &[u8]) -> Vec<u8> {
    let mut payload = Vec::new();
    for (age, block) in earlier {
        let header =
            u32::from(MORE | payload_type) << 24 | (*age).min(MAX_AGE) << 10 | block.len() as u32;
        payload.extend(header.to_be_bytes());
    }
    payload.push(payload_type);
    payload.extend(earlier.iter().flat_map(|(_, block)| *block).chain(primary));
    payload
}

/// The blocks, from the oldest to the primary.
pub(super) fn parse(mut payload: &[u8]) -> Option<Vec<&[u8]>> {
    let mut lengths = Vec::new();
    while payload.first()? & MORE != 0 {
        let (header, rest) = payload.split_first_chunk()?;
        lengths.push((u32::from_be_bytes(*header) & LENGTH_MASK) as usize);
        payload = rest;
    }
    payload = payload.get(1..)?;
    let mut blocks = lengths
        .into_iter()
        .map(|length| payload.split_off(..length))
        .collect::<Option<Vec<_>>>()?;
    blocks.push(payload);
    Some(blocks)
}
