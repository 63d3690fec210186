//! A TCP option of Windows that socket2 lacks.
#![allow(unsafe_code, reason = "Winsock is a C interface")]

use std::os::windows::io::AsRawSocket;

use windows::Win32::Networking::WinSock::{
    SIO_TCP_INITIAL_RTO, SOCKET, TCP_INITIAL_RTO_PARAMETERS, WSAIoctl,
};

/// As mstcpip.h has them; the crate's constants do not fit the fields.
const ONE_SYN: TCP_INITIAL_RTO_PARAMETERS =
    TCP_INITIAL_RTO_PARAMETERS { Rtt: u16::MAX, MaxSynRetransmissions: u8::MAX - 1 };

/// An older Windows refuses this, and only connects as before.
pub(super) fn send_one_syn(socket: &impl AsRawSocket) {
    let (socket, parameters, mut returned) = (SOCKET(socket.as_raw_socket() as usize), ONE_SYN, 0);
    let (input, size) = ((&raw const parameters).cast(), size_of_val(&parameters) as u32);
    // SAFETY: the socket is open, and the call is over when it returns, so the locals outlive it.
    unsafe {
        WSAIoctl(socket, SIO_TCP_INITIAL_RTO, Some(input), size, None, 0, &mut returned, None, None)
    };
}
