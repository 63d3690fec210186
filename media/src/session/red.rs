//! The payload that repeats earlier blocks before a new one (RFC 2198).

const MORE: u8 = 0x80;
pub(super) const MAX_AGE: u32 = 0x3fff;
const LENGTH_MASK: u32 = 0x3ff;

pub(super) struct Block<'a> {
    pub(super) payload_type: u8,
    /// By how much its timestamp is before the packet's.
    pub(super) age: u32,
    pub(super) bytes: &'a [u8],
}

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

/// The repeated blocks in the order sent, and the primary.
pub(super) fn parse(mut payload: &[u8]) -> Option<(Vec<Block<'_>>, Block<'_>)> {
    let mut headers = Vec::new();
    while payload.first()? & MORE != 0 {
        let (header, rest) = payload.split_first_chunk()?;
        headers.push(u32::from_be_bytes(*header));
        payload = rest;
    }
    let payload_type = *payload.split_off_first()?;
    let earlier = headers.into_iter().map(|header| {
        let bytes = payload.split_off(..(header & LENGTH_MASK) as usize)?;
        Some(Block {
            payload_type: (header >> 24) as u8 & !MORE,
            age: header >> 10 & MAX_AGE,
            bytes,
        })
    });
    let earlier = earlier.collect::<Option<_>>()?;
    Some((earlier, Block { payload_type, age: 0, bytes: payload }))
}
