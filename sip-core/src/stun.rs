//! STUN Binding on a SIP flow: the keep-alive of UDP (RFC 5626 4.4.2).

use std::net::SocketAddr;

use stun_types::attribute::XorMappedAddress;
use stun_types::message::{BINDING, Message, MessageClass, MessageType, MessageWriteVec};
use stun_types::prelude::*;

/// Whether a datagram is STUN: no SIP message starts with a byte of 0 or 1.
pub fn is_stun(datagram: &[u8]) -> bool {
    datagram.first().is_some_and(|&byte| byte < 2)
}

/// A server's response to a Binding request from `source`; `None` for anything else.
pub fn respond(datagram: &[u8], source: SocketAddr) -> Option<Vec<u8>> {
    let request = binding(datagram, MessageClass::Request)?;
    let mut response = Message::builder_success(&request, MessageWriteVec::new());
    response.add_attribute(&XorMappedAddress::new(source, request.transaction_id())).ok()?;
    Some(response.finish())
}

pub(crate) fn request(id: [u8; 12]) -> Vec<u8> {
    let kind = MessageType::from_class_method(MessageClass::Request, BINDING);
    Message::builder(kind, number(id).into(), MessageWriteVec::new()).finish()
}

/// Our public address, if `datagram` answers the request that had `id`.
pub(crate) fn mapped_address(datagram: &[u8], id: [u8; 12]) -> Option<SocketAddr> {
    let response = binding(datagram, MessageClass::Success)?;
    let address = response.attribute::<XorMappedAddress>().ok()?;
    (response.transaction_id() == number(id).into())
        .then(|| address.addr(response.transaction_id()))
}

fn binding(datagram: &[u8], class: MessageClass) -> Option<Message<'_>> {
    Message::from_bytes(datagram).ok().filter(|m| m.has_class(class) && m.has_method(BINDING))
}

fn number(id: [u8; 12]) -> u128 {
    id.iter().fold(0, |number, &byte| number << 8 | u128::from(byte))
}
