//! Asks the system's leases, and then the network.

use std::fs::{self, File};
use std::io::{self, Read};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, SocketAddrV6};
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use netdev::Interface;
use tokio::net::UdpSocket;
use tokio::time::timeout;

use crate::dhcp;
use crate::message::Uri;

const LEASE_FOLDERS: [&str; 5] = [
    "/run/systemd/netif/leases",
    "/var/lib/dhcp",
    "/var/lib/dhclient",
    "/var/lib/dhcpcd",
    "/var/lib/NetworkManager",
];
const MAX_LEASE_FILES: usize = 64;
const MAX_LEASE_BYTES: u64 = 256 * 1024;
/// Reading the leases, and asking, each end within this.
const DEADLINE: Duration = Duration::from_secs(3);
const REPEAT: Duration = Duration::from_millis(700);
const ALL_DHCPV6_AGENTS: Ipv6Addr = Ipv6Addr::new(0xff02, 0, 0, 0, 0, 0, 1, 2);

/// The servers of the first source that names any.
pub(super) async fn discover() -> Vec<Uri> {
    let leased = timeout(DEADLINE, tokio::task::spawn_blocking(|| leased(&interfaces()))).await;
    let read =
        |reply: &[u8], id| Some(dhcp::servers_in_reply(reply, id)).filter(|it| !it.is_empty());
    let found = match leased {
        Ok(Ok(Some(servers))) => servers,
        _ => inquire(&dhcp::SERVER_OPTIONS, read).await.unwrap_or_default(),
    };
    tracing::info!(count = found.len(), "DHCP was asked for SIP servers");
    found
}

/// Parses a reply to the request with this transaction ID, if it can.
type Reader<T> = fn(&[u8], [u8; 4]) -> Option<T>;

/// Asks on every interface for these options, until `read` accepts a reply.
pub(super) async fn inquire<T>(options: &[(u8, u16)], read: Reader<T>) -> Option<T> {
    timeout(DEADLINE, ask_everywhere(options, read)).await.ok()?
}

fn interfaces() -> Vec<Interface> {
    let mut interfaces = netdev::get_interfaces();
    interfaces.retain(|each| each.is_up() && !each.is_loopback());
    interfaces
}

async fn ask_everywhere<T>(options: &[(u8, u16)], read: Reader<T>) -> Option<T> {
    let interfaces = tokio::task::spawn_blocking(interfaces).await.ok()?;
    let id = getrandom::u32().ok()?.to_be_bytes();
    let mut asking = FuturesUnordered::new();
    for interface in &interfaces {
        let hardware = interface.mac_addr.map(|mac| mac.octets()).unwrap_or_default();
        if let Some(&ip) = interface.ipv4_addrs().first() {
            asking.push(ask(
                (ip, 68).into(),
                (Ipv4Addr::BROADCAST, 67).into(),
                dhcp::inform(id, ip, hardware, options),
                id,
                read,
            ));
        }
        if let Some(ip) = interface.ipv6_addrs().into_iter().find(Ipv6Addr::is_unicast_link_local) {
            let at = |ip, port| SocketAddrV6::new(ip, port, 0, interface.index).into();
            asking.push(ask(
                at(ip, 546),
                at(ALL_DHCPV6_AGENTS, 547),
                dhcp::information_request(id, options),
                id,
                read,
            ));
        }
    }
    while let Some(result) = asking.next().await {
        match result {
            Ok(found) => return Some(found),
            Err(error) => tracing::info!(%error, "DHCP cannot be asked on an interface"),
        }
    }
    None
}

fn leased(interfaces: &[Interface]) -> Option<Vec<Uri>> {
    let own: Vec<_> = interfaces.iter().flat_map(Interface::ip_addrs).collect();
    let files =
        LEASE_FOLDERS.iter().filter_map(|folder| fs::read_dir(folder).ok()).flatten().flatten();
    files
        .filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_file()))
        .take(MAX_LEASE_FILES)
        .find_map(|entry| {
            let mut file = Vec::new();
            File::open(entry.path()).ok()?.take(MAX_LEASE_BYTES).read_to_end(&mut file).ok()?;
            Some(dhcp::servers_in_lease(&file, &own)).filter(|servers| !servers.is_empty())
        })
}

async fn ask<T>(
    from: SocketAddr,
    to: SocketAddr,
    request: Vec<u8>,
    id: [u8; 4],
    read: Reader<T>,
) -> io::Result<T> {
    // On Linux the DHCP client port needs a privilege. Some servers also answer other ports.
    let mut other = from;
    other.set_port(0);
    let socket = UdpSocket::bind(&[from, other][..]).await?;
    if to.is_ipv4() {
        socket.set_broadcast(true)?;
    }
    let mut buffer = vec![0; 4096];
    loop {
        socket.send_to(&request, to).await?;
        let listen = async {
            loop {
                let length = socket.recv(&mut buffer).await?;
                if let Some(found) = read(buffer.get(..length).unwrap_or_default(), id) {
                    return Ok(found);
                }
            }
        };
        if let Ok(result) = timeout(REPEAT, listen).await {
            return result;
        }
    }
}
